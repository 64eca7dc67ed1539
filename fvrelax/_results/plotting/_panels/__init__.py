"""The single panels, of which pages and animations are made."""
