"""Strips: a few neighbouring lines, copied so that the cells of each lie side by side in memory.

Inputs and outputs share their buffers, so that both stay in the cache. The inputs start one line
further on, and the results of each line take the place of the line before.
"""

from ..._compiled.arrays import Vector
from ..._compiled.jit import formula, routine
from ..._compiled.registers import transpose
from ..._compiled.vectors import copy
from ..._compiled.workspace import part
from ..._parallel.halo import HIGH, LOW
from ...fluxes._line import NEIGHBOUR
from ..mesh import Axis
from .bundles import SET, Channel, Run, Strip, Sweep


@routine
def strip_at(sweep: Sweep, number: int) -> Strip:
    cells, across = sweep.axis.cells, (sweep.group + sweep.width - 1) // sweep.width
    lines, section = divmod(number, sweep.sections)
    group, first = lines // across, lines % across * sweep.width
    return Strip(
        group * sweep.group + first,
        min(sweep.width, sweep.group - first),
        section * cells // sweep.sections,
        (section + 1) * cells // sweep.sections,
    )


@formula
def _first_entry(axis: Axis, line: int, extra: int) -> int:
    return line // axis.stride * axis.stride * (axis.cells + extra) + line % axis.stride


@routine
def _fetch(
    sweep: Sweep, channel: Channel, strip: Strip, values: Vector, at: int, first: int, count: int
) -> None:
    """Entries from `first` on of each line, of which `values[at]` is that of the strip's first."""
    axis, to = sweep.axis, channel.base + first
    if axis.stride > 1:
        source, out = part(values, at, len(values) - at), channel.buffer
        transpose(
            source,
            axis.stride,
            count,
            strip.lines,
            sweep.pitch,
            part(out, to, len(out) - to),
            False,
        )
        return
    for k in range(strip.lines):
        source = part(values, at + k * (axis.cells + channel.extra), count)
        copy(source, part(channel.buffer, to + k * sweep.pitch, count))


@formula
def _in_place(channel: Channel, axis: Axis, strip: Strip) -> None:
    channel.at_hand, channel.pitch = channel.values, axis.cells + channel.extra
    channel.base = strip.line * channel.pitch


@formula
def _in_buffer(channel: Channel, sweep: Sweep, strip: Strip, line: int) -> None:
    channel.at_hand, channel.pitch = channel.buffer, sweep.pitch
    channel.base = line * sweep.pitch + sweep.piece.halo - strip.first


@routine
def gather(sweep: Sweep, strip: Strip) -> Run:
    """Bring the inputs to hand. Returns which of their cells are, and NEIGHBOUR for both ends."""
    axis, halo, cells = sweep.axis, sweep.piece.halo, sweep.axis.cells
    if not sweep.gathers:
        for channel in sweep.inputs:
            _in_place(channel, axis, strip)
        return Run(0, cells, NEIGHBOUR, NEIGHBOUR)

    first, stop = strip.first - halo, strip.stop + halo
    first = first if axis.ends[0].kinds[0] == NEIGHBOUR else max(first, 0)
    stop = stop if axis.ends[1].kinds[0] == NEIGHBOUR else min(stop, cells)
    start = _first_entry(axis, strip.line, 0)
    for k in range(len(sweep.inputs)):
        channel, i = sweep.inputs[k], first
        _in_buffer(channel, sweep, strip, 1)
        while i < stop:  # a halo can be longer than a small ring
            values, at = channel.values, start + i % cells * axis.stride
            count = min(stop - i, cells - i % cells)
            if axis.exchanges and not 0 <= i < cells:
                values = sweep.halo.rows[LOW if i < 0 else HIGH, k]
                at = start + (i + halo if i < 0 else i - cells) * axis.stride
            _fetch(sweep, channel, strip, values, at, i, count)
            i += count
    return Run(first, stop, NEIGHBOUR, NEIGHBOUR)


@formula
def _length(channel: Channel, axis: Axis, strip: Strip) -> int:
    """A face between two sections belongs to the upper one."""
    return strip.stop - strip.first + (channel.extra if strip.stop == axis.cells else 0)


@routine
def make_room(sweep: Sweep, strip: Strip) -> None:
    """For the outputs. Those of rows go straight to the grid."""
    axis = sweep.axis
    for k in range(sweep.written):
        channel = sweep.outputs[k]
        if axis.stride == 1:
            _in_place(channel, axis, strip)
            continue
        _in_buffer(channel, sweep, strip, 0)
        if channel.meets != SET:
            at = _first_entry(axis, strip.line, channel.extra) + strip.first * axis.stride
            count = _length(channel, axis, strip)
            _fetch(sweep, channel, strip, channel.values, at, strip.first, count)


@routine
def scatter(sweep: Sweep, strip: Strip) -> None:
    axis, halo = sweep.axis, sweep.piece.halo
    for k in range(sweep.written if axis.stride > 1 else 0):
        channel = sweep.outputs[k]
        at = _first_entry(axis, strip.line, channel.extra) + strip.first * axis.stride
        results = part(channel.buffer, halo, len(channel.buffer) - halo)
        out, count = (
            part(channel.values, at, len(channel.values) - at),
            _length(channel, axis, strip),
        )
        transpose(out, axis.stride, count, strip.lines, sweep.pitch, results, True)
