"""What the adapter assumes of bdsim holds, and only the two adapters use private names."""

import ast
import functools
import math
import re
import threading
from pathlib import Path

import bdsim
import matplotlib.pyplot as plt
import numba
import numpy as np
import pytest
from bdsim.block import SampledBlock, SinkBlock
from bdsim.blocks import Gain
from bdsim.exceptions import BlockRuntimeError

import bdfreq
from bdfreq._engine import bdsim_internals as internals

ROOT = Path(__file__).parents[2]
QUIET = {"banner": False, "sysargs": False, "quiet": True, "progress": False, "hold": False}


@pytest.fixture(scope="module")
def sim():
    """bdsim's own, with none of our mends."""
    return bdsim.BDSim(graphics=False, **QUIET)


@pytest.fixture
def bd(sim):
    yield sim.blockdiagram()
    plt.close("all")


class Probe(SinkBlock):
    """Keeps the run, and the times at which bdsim steps it."""

    nin, nout = 1, 0

    def start(self, simstate):
        self.run, self.times = simstate, []

    def step(self, t, inputs):
        self.times.append(t)


def run(bd, T=1.0, **options):
    for block in list(bd.blocklist):
        wired = {wire.start.block for wire in bd.wirelist}
        if block.nout and block not in wired:
            bd.NULL(inputs=block)
    bd.compile()
    return bd.runtime.run(bd, T=T, **options)


@pytest.mark.parametrize(("apart", "is_merged"), [(0.99, True), (1.01, False)])
def test_close_events_fire_together(bd, apart, is_merged):
    for offset in (0, apart * internals.MERGED_S):
        bd.ZOH(bd.clock(0.6, offset=offset), inputs=bd.TIME())
    times = run(bd).t
    assert 0.6 in times
    assert np.sum(np.abs(times - 0.6) < 1e-3) == (1 if is_merged else 2)


@pytest.mark.parametrize(("longer", "is_same"), [(0.9, True), (1.1, False)])
def test_a_run_ends_at_a_time_that_is_nearly_its_last(bd, longer, is_same):
    bd.ZOH(bd.clock(0.5), inputs=bd.TIME())
    end = 1 + longer * internals.SAME_TIME_S
    # The event at the end would merge with the last tick. Without it, the tolerance decides.
    probe = Probe(inputs=bd.TIME(), bd=bd)
    probe.step = lambda t, inputs: t == 0.5 and probe.run.eventq.pop_until(math.inf)
    asked, interval = [], bd.runtime._interval_discrete
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            bd.runtime, "_interval_discrete", lambda *it: asked.append(it[2]) or interval(*it)
        )
        run(bd, T=end)
    assert (asked[-1] == 1) == is_same


def test_sinks_are_stepped_so_often(bd):
    probe = Probe(inputs=bd.INTEGRATOR(inputs=bd.CONSTANT(1)), bd=bd)
    bd.SCOPE(inputs=bd.TIME())
    run(bd, dt=1 / 4001, graphics=True)
    gaps = np.diff(probe.times)[1:-1]
    assert gaps.min() > 1 / internals.LOOKS
    assert gaps.max() < 1 / internals.LOOKS + 1 / 4000


def test_it_resumes_just_after_a_crossing(bd):
    crossings, starts, interval = [], [], bd.runtime._interval_hybrid
    ramp = bd.INTEGRATOR(x0=-0.3, inputs=bd.CONSTANT(1))
    bd.EVENT("^", lambda *_: crossings.append(True), inputs=ramp)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            bd.runtime, "_interval_hybrid", lambda *it: starts.append(it[1]) or interval(*it)
        )
        run(bd)
    assert crossings
    assert 0.99 * internals._SKIPPED_S < starts[1] - 0.3 < internals._SKIPPED_S


def test_a_blocks_attributes_are_all_listed(bd):
    class Bare(SampledBlock):
        nin = nout = 1

        def output(self, t, inputs, x):
            return [x[0]]

        def next(self, t, inputs, x):
            return x

    block = Bare(bd.clock(0.5), x0=[0.0], inputs=bd.TIME(), bd=bd)
    run(bd)
    assert set(vars(block)) - internals.BLOCK_ATTRIBUTES == set()


def test_a_blocks_clock(bd):
    slow, quick = bd.clock(0.5), bd.clock(0.25)
    hold = bd.ZOH(slow)
    assert (internals.clock_of(hold), internals.clock_of(bd.GAIN(2))) == (slow, None)
    noise = bd.ANOISE_S(slow, seed=1)
    noise.reset()
    first_tick = noise.next(0.5, [0.0], np.zeros(1))
    internals.set_clock(noise, quick)
    assert internals.clock_of(noise) is quick
    quick.offset = -0.5  # so that the same time is another tick
    assert noise.next(0.5, [0.0], np.zeros(1)) != first_tick


def test_a_blocks_wires_and_ports(bd):
    one, two = bd.CONSTANT(1), bd.CONSTANT(2)
    total = bd.SUM("++", inames=["a", "b"], onames=["c"], inputs=(one, two))
    run(bd)
    assert [wire.start.block for wire in internals.input_wires(total)] == [one, two]
    assert (internals.input_names(total), internals.output_names(total)) == (["a", "b"], ["c"])
    assert internals.output_names(one) is None
    assert internals.value_on(total, 0) == 3
    internals.publish(one, [5])
    assert total.inport_value(0) == 5


def test_the_first_state_can_grow(bd):
    integrator = bd.INTEGRATOR()
    internals.set_first_state(integrator, np.array([1.0, 2.0]))
    assert (integrator.nstates, [*integrator.x0]) == (2, [1, 2])


def test_parameters(bd):
    gain, event = bd.GAIN(2), bd.EVENT("v", print)
    assert "K" in internals.parameter_names(gain)
    assert internals.parameter_value(gain, "K") == 2
    assert internals.parameter_value(bd.PID(P=3), "P") == 3  # which a block inside holds
    assert internals.is_for_setup(event, "direction") and not internals.is_for_setup(gain, "K")
    with pytest.raises(ValueError, match="K"):
        internals.is_for_setup(gain, "nothing")


def test_what_stock_blocks_keep(bd):
    clock = bd.clock(1)
    assert internals.waveform_hertz(bd.WAVEFORM(freq=4 * math.pi, unit="rad/s")) == 2
    assert [internals.event_direction(bd.EVENT(way, print)) for way in "^v"] == [1, -1]
    for noise in (bd.ANOISE_S(clock, sigma=0), bd.MNOISE_S(clock, sigma=0)):
        noise.reset()
        assert noise.next(1, [0.0], np.zeros(1)) == internals.noise_mean(noise)


def test_which_blocks_a_state_block_reads(bd):
    first, second = (bd.INTEGRATOR(inputs=bd.TIME()) for _ in range(2))
    every, one = bd.STATE(), bd.STATE(second)
    run(bd)
    assert internals.blocks_read_by(every) == [first, second]
    assert internals.blocks_read_by(one) == [second]


def test_compiling_opens_a_subsystem(sim, bd):
    inside = sim.blockdiagram()
    inside.OUTPORT(1, inputs=inside.GAIN(2, inputs=inside.INPORT(1)))
    subsystem = bd.SUBSYSTEM(inside, inputs=bd.TIME())
    assert not internals.is_opened_subsystem(subsystem)
    run(bd)
    assert internals.is_opened_subsystem(subsystem)
    assert (subsystem.inport.nin, subsystem.outport.nout, len(subsystem.inports)) == (1, 1, 1)
    internals.close_subsystem(subsystem)
    assert not internals.is_opened_subsystem(subsystem)
    assert (subsystem.inport.nin, subsystem.outport.nout, len(subsystem.inports)) == (0, 0, 0)


@pytest.mark.parametrize("graphics", [False, True])
def test_a_scope_has_a_figure_only_with_graphics(bd, graphics):
    scope = bd.SCOPEXY(inputs=(bd.TIME(), bd.TIME()))
    bd.compile()
    bd.runtime.run(bd, T=0.01, dt=0.01, graphics=graphics)
    assert internals.is_enabled(scope) == graphics
    assert isinstance(internals.figure_of(scope), plt.Figure) == graphics
    if graphics:
        internals.draw_point(scope, 7.0, 8.0, 1.0)
        assert [*scope.line.get_xydata()[-1]] == [7, 8]


def test_all_simulators_share_the_library(sim):
    class Doubled(Gain):
        pass

    assert internals.block_library().keys() >= sim.block_library.keys()
    assert internals.block_class("GAIN") is Gain
    bdfreq.Simulator().register(Doubled)
    assert internals.block_library()["DOUBLED"].keys() == internals.block_library()["GAIN"].keys()
    assert internals.block_library()["DOUBLED"]["blockclass"] == "function"
    assert isinstance(sim.blockdiagram().DOUBLED(2), Doubled)


def test_whether_a_run_goes_on(bd):
    thread, seen = threading.get_ident(), []
    probe = Probe(inputs=bd.ZOH(bd.clock(0.5), inputs=bd.TIME()), bd=bd)
    probe.step = lambda *_: seen.append(internals.is_running(probe.run, thread))
    run(bd)
    assert set(seen) == {True}
    assert not internals.is_running(probe.run, thread)


def test_the_solver_finishes_only_at_an_event_and_on_the_true_state(bd):
    finished = []

    def look(t, x):
        if hasattr(probe, "run") and internals.solver_has_finished(probe.run, t):
            finished.append((t, x))
        return -x

    x = bd.INTEGRATOR(x0=1)
    bd.connect(bd.FUNCTION(look, nin=2, inputs=(bd.TIME(), x)), x)
    probe = Probe(inputs=bd.ZOH(bd.clock(0.25), inputs=x), bd=bd)
    results = run(bd)
    assert {t for t, _ in finished} == {0.25, 0.5, 0.75, 1}
    accepted = dict(zip(results.t, results.x[:, 0], strict=True))
    assert all(value == accepted[t] for t, value in finished)


@pytest.mark.parametrize("checks", [False, True])
def test_a_diagram_chooses_the_checks_and_the_error(sim, checks):
    class Choosy(internals.OpenDiagram):
        def checks_outputs_of(self, block):
            return checks

        def raise_for(self, err):
            raise LookupError from err

    bd = Choosy()
    bd.runtime = sim
    time = internals.block_class("TIME")(bd=bd)
    internals.block_class("NULL")(inputs=Gain(math.inf, inputs=time, bd=bd), bd=bd)
    if checks:
        with pytest.raises(LookupError) as raised:
            run(bd)
        assert isinstance(raised.value.__cause__, BlockRuntimeError)
    else:
        run(bd)


@pytest.mark.parametrize("is_continuous", [False, True])
def test_a_diagram_may_take_over_the_intervals(is_continuous):
    bd, taken = internals.OpenSimulator(graphics=False, **QUIET).blockdiagram(), []
    bd.INTEGRATOR(inputs=bd.TIME()) if is_continuous else bd.ZOH(bd.clock(1), inputs=bd.TIME())

    def run_compiled(simstate, method, progress):
        taken.append((simstate.tf, method, callable(progress.update)))
        raise LookupError

    bd._accelerates, bd.run_compiled = True, run_compiled
    with pytest.raises(LookupError):
        run(bd, T=2, solver="Radau")
    assert taken == [(2, "Radau", True)]


def is_private(name):
    return bool(re.fullmatch(r"_[A-Za-z]\w*", name))


def parsed(folder):
    return {path: ast.parse(path.read_bytes()) for path in sorted(folder.rglob("*.py"))}


def is_self(node):
    return ast.unparse(node) in ("self", "cls", "super()", "vars(self)")


@functools.cache
def defined_in(tree):
    """The private names that it defines as functions, classes, attributes or constants."""
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            names.add(node.attr)
        elif isinstance(node, ast.Module | ast.ClassDef):
            for member in node.body:
                targets = getattr(member, "targets", [getattr(member, "target", member)])
                names |= {getattr(it, "name", getattr(it, "id", "")) for it in targets}
    return set(filter(is_private, names))


def classes_in(trees):
    return [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef)]


@functools.cache
def our_source():
    folders = ("src/bdfreq", "blocks", "diagrams", "benchmarks")
    found = {path.resolve(): tree for it in folders for path, tree in parsed(ROOT / it).items()}
    return {path.relative_to(ROOT.resolve()).as_posix(): tree for path, tree in found.items()}


class Scan:
    """Finds the private names of a package, as its installed source has them, in our code."""

    def __init__(self, package, folder, closed=()):
        trees = parsed(folder).values()
        self.package, self.closed = package, closed
        self.names = set().union(*map(defined_in, trees))
        self.theirs, self.ours = classes_in(trees), classes_in(our_source().values())

    def inherited(self, kind, seen=()):
        """The private names that a class gets from the package. Bases count by their names."""
        names = set()
        for text in map(ast.unparse, kind.bases):
            ours = [it for it in self.ours if it.name == text and kind not in self.theirs]
            theirs = [it for it in self.theirs if it.name == text.rpartition(".")[2]]
            for base in set(ours or theirs) - set(seen):
                names |= self.inherited(base, (*seen, base)) | (set() if ours else defined_in(base))
        return names

    def is_closed(self, path):
        first, *rest = path.split(".")
        return first == self.package and any(is_private(it) or it in self.closed for it in rest)

    def uses(self, node, own=frozenset()):
        """`own` is what counts on `self`, whose other private names are ours."""
        if isinstance(node, ast.ClassDef):
            own = self.inherited(node)
            yield from own & {getattr(member, "name", "") for member in node.body}
        elif isinstance(node, ast.Import | ast.ImportFrom):
            home = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from filter(self.is_closed, (home + it.name for it in node.names))
        elif isinstance(node, ast.Attribute):
            if node.attr in self.closed and self.is_closed(ast.unparse(node)):
                yield node.attr
            if node.attr in self.names and (node.attr in own or not is_self(node.value)):
                yield node.attr
        elif isinstance(node, ast.Constant) and node.value in self.names:
            yield node.value  # for getattr, or a look into vars
        elif isinstance(node, ast.keyword) and node.arg in self.names:
            yield node.arg
        for child in ast.iter_child_nodes(node):
            if not (isinstance(node, ast.JoinedStr) and isinstance(child, ast.Constant)):
                yield from self.uses(child, own)

    def files(self, trees):
        return {file: found for file, tree in trees.items() if (found := set(self.uses(tree)))}


@functools.cache
def scan_for(package):
    if package == "bdsim":
        return Scan("bdsim", Path(bdsim.__file__).parent)
    return Scan("numba", Path(numba.__file__).parent / "core", ("core", "misc", "cpython", "np"))


def test_only_the_adapter_uses_private_names_of_bdsim():
    found = scan_for("bdsim").files(our_source())
    assert found.pop("src/bdfreq/_engine/bdsim_internals.py")
    # Names of ours, or of numba's, that bdsim happens to use too.
    assert found == {
        "src/bdfreq/_engine/compiler/numba_internals.py": {"_rebuild"},
        "src/bdfreq/_engine/parameters.py": {"_started"},
        "src/bdfreq/_engine/state.py": {"_started"},
    }


def test_only_the_adapter_uses_private_names_of_numba():
    # No object of numba's reaches a file that does not mention it.
    near = {
        file: tree
        for file, tree in our_source().items()
        if "/compiler/" in file or b"numba" in (ROOT / file).read_bytes()
    }
    found = scan_for("numba").files(near)
    assert found.pop("src/bdfreq/_engine/compiler/numba_internals.py")
    assert found == {"src/bdfreq/_engine/compiler/digest.py": {"_fields"}}  # a named tuple's


@pytest.mark.parametrize(
    ("package", "code"),
    [
        ("bdsim", "block._clock"),
        ("bdsim", "sim._resolve_block_class('GAIN')"),
        ("bdsim", "getattr(block, '_inport_names')"),
        ("bdsim", "vars(block).update(_x0=0)"),
        ("bdsim", "from bdsim.run_sim import _LazyBlockClass"),
        ("bdsim", "import bdsim._graph"),
        ("bdsim", "class Mine(StepBlock):\n def f(self): return self._clock"),
        ("bdsim", "class Mine(ContinuousBlock):\n def f(self): return self._x0"),
        ("bdsim", "class Mine(Diagram):\n def _check_published(self): pass"),
        ("numba", "from numba.core import ir"),
        ("numba", "from numba import misc"),
        ("numba", "from numba import _helperlib"),
        ("numba", "numba.core.errors"),
        ("numba", "structure._getvalue()"),
    ],
)
def test_the_scans_can_fail(package, code):
    assert set(scan_for(package).uses(ast.parse(code)))


def test_the_adapter_has_no_name_that_is_unused_or_untested():
    file = "src/bdfreq/_engine/bdsim_internals.py"
    members = [getattr(it, "targets", [it])[0] for it in our_source()[file].body]
    names = {getattr(it, "name", getattr(it, "id", "_")) for it in members}
    public = {name for name in names if not name.startswith("_")}
    imported = {
        it.name
        for tree in our_source().values()
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and node.module == internals.__name__
        for it in node.names
    }
    assert public == imported
    tested = set(re.findall(r"internals\.(\w+)", Path(__file__).read_text(encoding="utf-8")))
    assert public - tested == {"add_to_library"}  # which Simulator.register calls


def test_a_closed_subsystem_is_as_before_compiling():
    bd = bdfreq.Simulator().blockdiagram()
    block = bd.DERIV(1, inputs=bd.TIME())

    def marks():
        return internals.is_opened_subsystem(block), block.inport.nin, block.outport.nout

    before = marks()
    bd.compile()
    assert marks() != before
    internals.close_subsystem(block)
    assert marks() == before
