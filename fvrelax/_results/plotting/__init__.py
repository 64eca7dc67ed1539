"""Pictures of solutions and of convergence studies. Matplotlib is imported on first use."""

from ._convergence import plot_convergence
from ._files import check_plot_path, save_animation, save_plot
from ._page import plot_solution

__all__ = ["check_plot_path", "plot_convergence", "plot_solution", "save_animation", "save_plot"]
