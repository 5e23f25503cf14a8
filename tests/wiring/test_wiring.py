"""The pictures are read as a person would read them, by following lines, and checked with bdsim."""

import io
import itertools
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import bdsim
import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image

import bdfreq
from bdfreq._wiring import draw
from bdfreq._wiring.lettering import width
from bdfreq._wiring.marks import Arrow, Outline, Text
from bdfreq.diagrams import figure2

BLOCKS = ("block", "subsystem", "circle")


def new_diagram(name=None):
    return bdfreq.Simulator(graphics=False).blockdiagram(name)


def paper():
    return figure2.build().diagram


def chain():
    bd = new_diagram()
    clock = bd.clock(0.01)
    y = bd.BIASEDSINE(clock)
    z = bd.SPLINEDIFFERENTIATOR(clock, inputs=y)
    gammas = [bd.WINDOWINTEGRATOR(clock, inputs=[port]) for port in (z.z2, z.z4)]
    omega = bd.SQRTOUTPUT(clock, inputs=bd.ADAPTIVELAW(clock, inputs=gammas))
    fit = bd.SINEPARAMETERS(clock, inputs=(y, omega))
    for name in fit.outlabels:
        bd.connect(getattr(fit, name), bd.TRACE(clock, name=name))
    return bd


def pid_loop():
    bd = new_diagram()
    load, demand = bd.WAVEFORM("sine", name="load"), bd.STEP(name="demand")
    pid = bd.PID_S(bd.clock(0.1), P=2, I=1, D=0.1, name="pid")
    plant = bd.LTI_SISO([1], [1, 1], name="plant")
    bd.connect(bd.SUM("++", inputs=(pid, load), name="drive"), plant)
    bd.connect(plant, pid[0], bd.NULL(name="output"))
    bd.connect(demand, pid[1])
    return bd


def nested():
    lag = new_diagram("lag")
    error, state = lag.SUM("+-", name="error"), lag.INTEGRATOR(name="state")
    lag.connect(lag.INPORT(1), error[0])
    lag.connect(error, state)
    lag.connect(state, lag.OUTPORT(1), error[1])

    pair = new_diagram("pair")
    inputs, outputs = pair.INPORT(2, onames=["u", "v"]), pair.OUTPORT(2, inames=["slow", "ratio"])
    inner, divide = pair.SUBSYSTEM(lag, name="inner"), pair.PROD("*/", name="divide")
    pair.connect(inputs[0], inner)
    pair.connect(inner, outputs[0], divide[0])
    pair.connect(inputs[1], divide[1])
    pair.connect(divide, outputs[1])

    bd = new_diagram()
    first, second = bd.SUBSYSTEM(pair, name="first"), bd.SUBSYSTEM(pair, name="second")
    bd.connect(bd.STEP(name="step"), first[0])
    bd.connect(bd.CONSTANT(2, name="two"), first[1], second[1])
    bd.connect(first[1], second[0])
    bd.connect(second, bd.NULL(2, name="end"))
    return bd


def crowded():
    """Every wire between two wide blocks crosses every other."""
    bd = new_diagram()
    split, join = bd.DEMUX(6, name="split"), bd.SUM("+-+-+-", name="join")
    bd.connect(bd.CONSTANT(np.arange(6), name="values"), split)
    for port in range(6):
        bd.connect(split[port], join[-1 - port])
    return bd


class Reader:
    """What can be told from a picture's marks alone."""

    def __init__(self, picture):
        marks = picture._sheet.marks
        self.texts = [mark for mark in marks if isinstance(mark, Text)]
        self.outlines = [mark for mark in marks if isinstance(mark, Outline)]
        self.blocks = [outline for outline in self.outlines if outline.shape in BLOCKS]
        self.wires = [cells(mark) for mark in marks if isinstance(mark, Arrow)]

    def name(self, outline):
        """The name under an outline, after those of the frames round it."""
        frames = [o for o in self.outlines if o.shape == "frame" and holds(o, outline.at)]
        return "/".join(self.caption(each) for each in [*frames, outline])

    def caption(self, outline):
        foot = outline.at + complex(outline.size.real / 2, outline.size.imag)
        return self.nearest(foot, "name")

    def nearest(self, point, *styles):
        texts = [text for text in self.texts if text.style in styles]
        return min(texts, key=lambda text: abs(text.at - point)).text

    def words(self, outline):
        return [text.text for text in self.texts if holds(outline, text.at)]

    def touched(self, point):
        solid = (*BLOCKS, "terminal")
        return next((o for o in self.outlines if o.shape in solid and holds(o, point)), None)

    def origin(self, wire):
        """The point at which a wire's signal leaves a block."""
        outline = self.touched(wire[0])
        if outline is None:
            assert any(o.shape == "junction" and holds(o, wire[0]) for o in self.outlines)
            return self.origin(next(other for other in self.wires if wire[0] in other[1:]))
        if outline.shape == "terminal":
            return self.origin(next(o for o in self.wires if holds(outline, o[-1])))
        return wire[0]

    def connections(self):
        """(source, its port, target, its port or sign) for each arrow into a block."""
        for wire in self.wires:
            if (target := self.touched(wire[-1])).shape in BLOCKS:
                start = self.origin(wire)
                source = self.touched(start)
                end = self.nearest(wire[-1], "sign") if target.shape == "circle" else None
                yield (
                    self.name(source),
                    self.port(source, start, "right"),
                    self.name(target),
                    end or self.port(target, wire[-1], "left"),
                )

    def port(self, outline, point, side):
        labels = [text for text in self.texts if text.align == side and holds(outline, text.at)]
        return next((text.text for text in labels if text.at.imag == point.imag), "")


def cells(arrow):
    units = [step / abs(step) for step in arrow.steps for _ in range(round(abs(step)))]
    return list(itertools.accumulate(units, initial=arrow.at))


def holds(outline, point):
    offset = point - outline.at
    return 0 <= offset.real <= outline.size.real and 0 <= offset.imag <= outline.size.imag


def ink(text):
    length = width(text.text, text.style)
    before = {"left": 0, "center": length / 2, "right": length}[text.align]
    return Outline(text.at - complex(before, 0.5), complex(length, 1), "block")


def overlap(one, other):
    return holds(Outline(one.at - other.size, one.size + other.size, "block"), other.at)


def port_label(names, count, port):
    return names[port] if names else str(port) if count > 1 else ""


def real_connections(bd):
    symbols = str.maketrans("-*/", "\N{MINUS SIGN}\N{MULTIPLICATION SIGN}\N{DIVISION SIGN}")
    for wire in bd.wirelist:
        source, target = wire.start.block, wire.end.block
        if is_ours_and_null(target):
            continue
        signs = getattr(target, "signs", "") or getattr(target, "ops", "")
        names = signs.translate(symbols) or target._inport_names
        yield (
            source.name,
            port_label(source._outport_names, source.nout, wire.start.port),
            target.name,
            port_label(names, target.nin, wire.end.port),
        )


def svg_texts(path):
    return [text.text for text in ElementTree.parse(path).iterfind(".//{*}text")]


@pytest.fixture(scope="module", params=[paper, chain, pid_loop, nested, crowded])
def opened(request):
    bd = request.param()
    if not bd.compiled:
        bd.compile()
    return bd, Reader(draw(bd, subsystems="open"))


def is_ours_and_null(block):
    return block.type == "null" and "estimator/" in block.name


def test_every_block_is_there_with_its_kind_and_port_names(opened):
    bd, picture = opened
    blocks = [block for block in bd.blocklist if not is_ours_and_null(block)]
    drawn = {picture.name(outline): picture.words(outline) for outline in picture.blocks}
    assert sorted(drawn) == sorted(block.name for block in blocks)
    for block in blocks:
        ports = [*(block._inport_names or ()), *(block._outport_names or ())]
        assert {type(block).__name__.upper(), *ports} <= set(drawn[block.name])


def test_following_the_lines_gives_the_real_wires(opened):
    bd, picture = opened
    assert sorted(picture.connections()) == sorted(real_connections(bd))


def test_nothing_is_drawn_over_anything_else(opened):
    _, picture = opened
    inks = [ink(text) for text in picture.texts]
    for group in inks, picture.blocks:
        assert not any(overlap(*pair) for pair in itertools.combinations(group, 2))
    passed = {point for wire in picture.wires for point in wire[1:-1]}
    assert not any(holds(area, point) for area in inks + picture.blocks for point in passed)
    stretches = [frozenset(pair) for wire in picture.wires for pair in itertools.pairwise(wire)]
    assert len(stretches) == len(set(stretches))


def test_signals_flow_left_to_right_but_for_feedback(opened):
    _, picture = opened
    left = {picture.name(outline): outline.at.real for outline in picture.blocks}
    back = {(a, b) for a, _, b, _ in picture.connections() if left[a] >= left[b]}
    loops = {(f"{name}/inner/state", f"{name}/inner/error") for name in ("first", "second")}
    leftward = [w for w in picture.wires if any(b - a == -1 for a, b in itertools.pairwise(w))]
    assert len(leftward) == len(back)
    assert back == {loop for loop in loops | {("plant", "pid/errsum")} if loop[0] in left}


def test_a_closed_subsystem_is_one_block_with_its_ports():
    picture = Reader(draw(nested()))
    assert sorted(picture.connections()) == [
        ("first", "ratio", "second", "u"),
        ("second", "ratio", "end", "1"),
        ("second", "slow", "end", "0"),
        ("step", "", "first", "u"),
        ("two", "", "first", "v"),
        ("two", "", "second", "v"),
    ]


@pytest.mark.parametrize("subsystems", ["closed", "open"])
@pytest.mark.parametrize("build", [pid_loop, nested])
def test_compiling_does_not_change_the_picture(build, subsystems):
    bd = build()
    before = draw(bd, subsystems=subsystems)._sheet
    bd.compile()
    assert draw(bd, subsystems=subsystems)._sheet == before


def test_drawing_does_not_change_the_numbers():
    plain, drawn = pid_loop(), pid_loop()
    draw(drawn, subsystems="open")
    assert not drawn.compiled
    plain.compile()
    drawn.compile()
    draw(drawn, subsystems="open")
    expected, states = (bd.runtime.run(bd, T=1.5).x for bd in (plain, drawn))
    assert np.any(expected)
    np.testing.assert_array_equal(states, expected)


def test_a_subsystem_block_shows_its_inside(tmp_path):
    bd = new_diagram()
    draw(bd.SPLINEESTIMATOR(bd.clock(0.01)), tmp_path / "inside.svg")
    words = svg_texts(tmp_path / "inside.svg")
    assert {"y", "SPLINEDIFFERENTIATOR", "z4", "window2", "gamma2", "omega"} <= set(words)
    assert "SPLINEESTIMATOR" not in words


def lettered(bd, *styles):
    texts = Reader(draw(bd)).texts
    return [text.text.replace("\N{MINUS SIGN}", "-") for text in texts if text.style in styles]


def square(x):
    return x * x


HALF = (
    lambda u: u / 2,  # on a line of its own
)


@pytest.mark.parametrize(
    ("kind", "arguments", "shown"),
    [
        ("GAIN", {}, ["1"]),
        ("GAIN", {"K": np.eye(4)}, ["4\N{MULTIPLICATION SIGN}4 array"]),
        ("CONSTANT", {"value": [1, 2.5]}, ["[1, 2.5]"]),
        ("STEP", {"T": 1, "on": 3}, ["on = 3"]),
        ("CLIP", {"min": 0}, ["min = 0"]),
        ("INTEGRATOR", {"min": 0}, ["min = 0"]),
        ("WAVEFORM", {"wave": "sine", "freq": 50}, ["wave = 'sine'", "freq = 50"]),
        ("PID", {"P": 2, "D": 0.1, "D_pole": 20}, ["P = 2", "D = 0.1", "D_pole = 20"]),
        ("PID_S", {"clock": 0.1, "P": 2, "I": 1}, ["clock = 0.1 s", "P = 2", "I = 1"]),
        ("LTI_SISO", {"num": [2, 1], "den": [3, 0, -1, 1]}, ["2 s + 1", "3 s³ - s + 1"]),
        ("LTI_SISO", {"den": np.arange(1, 12), "num": -1}, ["- 1", "s¹⁰ + 2 s⁹ + … + 11"]),
        ("LTI_SISO_S", {"clock": 2, "den": [1, -0.99999]}, ["1", "z - 0.99999", "clock = 2 s"]),
        ("LTI_SS", dict.fromkeys("ABC", np.array([[2.0]])), ["A = 2", "B = 2", "C = 2"]),
        ("FUNCTION", {"func": square}, ["func = square"]),
        ("FUNCTION", {"func": HALF[0]}, ["func = u / 2"]),
        ("FUNCTION", {"func": eval("lambda u: u")}, ["func = lambda"]),
        ("SCOPE", {"styles": [None, None]}, []),  # as a run leaves them
        ("SCOPE", {"styles": [None, "k"]}, ["styles = [None, 'k']"]),
        ("SCOPE", {"title": "$x$\n" + "long " * 20}, ["title = '$x$\\nlong long long long long …"]),
        (
            "RECORDING",
            {"clock": 1, "samples": [0] * 2000},
            ["clock = 1 s", "samples = 2,000 values"],
        ),
        ("SPLINEESTIMATOR", {"clock": 0.01, "nominal": 2}, ["clock = 0.01 s", "nominal = 2"]),
    ],
)
def test_a_block_shows_what_it_was_given(kind, arguments, shown):
    bd = new_diagram()
    clock = {"clock": bd.clock(arguments["clock"])} if "clock" in arguments else {}
    getattr(bd, kind)(**arguments | clock)
    assert lettered(bd, "formula", "setting") == shown


def test_the_picture_follows_set_param():
    bd = new_diagram()
    bd.GAIN(2).set_param("K", 5)
    bd.BIASEDSINE(bd.clock(1), offset=3).set_param("offset", 4)
    assert lettered(bd, "formula", "setting") == ["5", "clock = 1 s", "offset = 4"]


def test_only_the_null_blocks_of_our_subsystems_are_left_out():
    bd, inside = new_diagram(), new_diagram("inside")
    estimator = inside.SPLINEESTIMATOR(inside.clock(0.01), inputs=inside.INPORT(1))
    inside.connect(estimator, inside.NULL(name="mine"), inside.OUTPORT(1))
    bd.SUBSYSTEM(inside)
    words = [text.text for text in Reader(draw(bd, subsystems="open")).texts]
    assert words.count("NULL") == 1 and {"mine", "ADAPTIVELAW"} <= set(words)


def test_a_plain_bdsim_diagram_keeps_odd_names_as_text(tmp_path):
    names = ["$x_1$", "<b>bold</b> &amp;", "\"a\" 'b' \\N", "{a|b}", "частота ω 频率"]
    bd = bdsim.BDSim(banner=False, sysargs=False, graphics=False, quiet=True).blockdiagram()
    gains = [bd.GAIN(2, name=name) for name in [*names, "bell\a"]]
    for pair in itertools.pairwise(gains):
        bd.connect(*pair)
    with matplotlib.rc_context({"text.usetex": True}):
        draw(bd, tmp_path / "names.svg")
    assert {*names, "bell\\x07"} <= set(svg_texts(tmp_path / "names.svg"))


def test_a_notebook_gets_one_small_png(tmp_path):
    figures = plt.get_fignums()
    picture = draw(figure2.build(), tmp_path / "figure.PNG")
    inline, shown = picture._repr_png_()
    assert len(inline) < 30_000
    assert plt.get_fignums() == figures
    for source in io.BytesIO(inline), tmp_path / "figure.PNG":
        with Image.open(source) as image:
            assert image.format == "PNG"
            assert image.width > shown["width"]
            assert image.convert("RGB").getpixel((0, 0)) == (255, 255, 255)
            assert image.convert("L").getextrema()[0] < 50


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fill_the_disk(path, data):
        path.write_text("half")
        raise OSError("no space left")

    path = tmp_path / "kept.svg"
    path.write_text("old")
    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    with pytest.raises(OSError, match="no space"):
        draw(pid_loop(), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"diagram": "figure1"}, "cannot draw a str"),
        ({"subsystems": "opened"}, "'closed' or 'open'"),
        ({"path": "wiring.pdf"}, r"\.svg or \.png"),
        ({"path": 3}, r"\.svg or \.png"),
        ({"path": "missing/wiring.svg"}, "no folder"),
    ],
)
def test_bad_arguments_are_refused(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match=message):
        draw(**{"diagram": pid_loop()} | arguments)
    assert not any(tmp_path.iterdir())


def test_diagrams_that_have_no_picture_are_refused():
    bd = new_diagram()
    with pytest.raises(ValueError, match="no blocks"):
        draw(bd)
    sink = bd.NULL(name="sink")
    bd.connect(bd.STEP(), sink)
    bd.connect(bd.RAMP(), sink)
    with pytest.raises(ValueError, match="input 0 of 'sink' is driven by two wires"):
        draw(bd)
    bd.connect(bd.TIME(), sink[4])
    with pytest.raises(ValueError, match="port 4 of 'sink'"):
        draw(bd)
    with pytest.raises(ValueError, match="draw the subsystem block"):
        draw(paper().subsystems["spline estimator"].subsystem)


def test_graphviz_is_not_loaded_with_the_package():
    check = "import sys, bdfreq; print('pygraphviz' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == "False"
