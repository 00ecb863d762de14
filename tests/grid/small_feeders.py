"""Small OpenDSS models with every kind of connection, written from their true phases."""

from harness.grid.linear.layout import find_layout
from harness.grid.loading.user_model import load_user_model
from harness.grid.opendss.circuit import read_circuit
from harness.grid.opendss.engine import run_script
from harness.problem import PHASES

NODES = {"A": "1", "B": "2", "C": "3", "AB": "1.2", "BC": "2.3", "CA": "3.1"}

TRUNK = """Clear
Set DefaultBaseFrequency={hertz}
New Circuit.small bus1=t0 basekv=12.47 mvasc3=200 mvasc1=210
New Linecode.three nphases=3 units=km
~ rmatrix=[0.46|0.16 0.47|0.15 0.16 0.46] xmatrix=[1.08|0.50 1.05|0.38 0.42 1.07]
New Linecode.two nphases=2 units=km rmatrix=[0.83|0.13 0.82] xmatrix=[0.84|0.29 0.85]
New Linecode.one nphases=1 units=km rmatrix=[0.83] xmatrix=[0.84]
New Line.t1 bus1=t0 bus2=t1 linecode=three length=2
New Line.t2 bus1=t1 bus2=t2 linecode=three length=2
New Line.t3 bus1=t2 bus2=t3 linecode=three length=2
"""
ENDING = "Set voltagebases=[12.47 0.416 0.24 0.208]\nCalcvoltagebases\n"


def line(name, one, other, nodes):
    code = "two" if "." in nodes else "one"
    return f"New Line.{name} bus1={one}.{nodes} bus2={other}.{nodes} linecode={code} length=0.4\n"


def load(name, bus, kv=7.2, kw=150, more=""):
    return f"New Load.{name} bus1={bus} phases=1 kv={kv} kw={kw} vminpu=0.7 vmaxpu=1.3 {more}\n"


def split_phase(name, bus, kv=7.2):
    return (
        f"New Transformer.{name} phases=1 windings=3 buses=[{bus} x{name}.1.0 x{name}.0.2]"
        f" kvs=[{kv} 0.12 0.12] kvas=[100 100 100] xhl=2 xht=2 xlt=1.4\n"
        f"New Line.drop{name} bus1=x{name}.1.2 bus2=s{name}.1.2 linecode=two length=0.005\n"
        f"New Load.{name} bus1=s{name}.1.2 phases=2 kv=0.208 kw=40 vminpu=0.7 vmaxpu=1.3\n"
    )


def anchors():
    """Customers on every phase, so that each phase has a voltage of its own."""
    return "".join(load(f"{bus}_{n}", f"{bus}.{n}") for bus in ("t1", "t3") for n in "123")


def nested(deep, first, second):
    """A branching lateral with a regulator, a capacitor and PV; and a two-phase section."""
    return (
        line("a1", "t1", "a1", deep)
        + f"New Transformer.reg phases=1 buses=[a1.{deep} a2.{deep}] kvs=[7.2 7.2]"
        " kvas=[2000 2000] xhl=0.01 %loadloss=0.001\n"
        f"New RegControl.reg transformer=reg winding=2 vreg=120 band=20 ptratio=60 bus=a3.{deep}\n"
        + line("a3", "a2", "a3", deep)
        + line("a4", "a2", "a4", deep)
        + f"New Capacitor.a3 bus1=a3.{deep} phases=1 kv=7.2 kvar=50\n"
        "New CapControl.a3 capacitor=a3 element=line.a3 type=voltage ptratio=60 on=100 off=140\n"
        f"New PVSystem.a4 bus1=a4.{deep} phases=1 kv=7.2 kva=20 pmpp=20\n"
        + load("deep1", f"a3.{deep}")
        + load("deep2", f"a4.{deep}")
        + line("p1", "t2", "p1", f"{first}.{second}")
        + line("p2", "p1", "p2", f"{first}.{second}")
        + line("p3", "p2", "p3", first)
        + line("stub", "p2", "stub", second)
        + f"New Capacitor.stub bus1=stub.{second} phases=1 kv=7.2 kvar=25\n"
        + split_phase("first", f"p3.{first}")
        + load("second", f"p2.{second}")
    )


def services(split, across, plain):
    return (
        line("a1", "t1", "a1", split)
        + split_phase("split1", f"a1.{split}")
        + split_phase("split2", f"a1.{split}")
        + line("b1", "t2", "b1", across)
        + split_phase("across1", f"b1.{across}", kv=12.47)
        + f"New Transformer.b phases=1 buses=[b1.{across} b2.1.0] kvs=[12.47 0.24] kvas=[100 100]\n"
        + load("across2", "b2.1", kv=0.24, kw=40)
        + f"New Transformer.c phases=1 buses=[t3.{plain} c.{plain}] kvs=[7.2 0.24] kvas=[100 100]\n"
        + load("plain", f"c.{plain}", kv=0.24, kw=40)
    )


def open_delta(home, shop):
    """Phases A and B feed a three-phase secondary through two transformers."""
    return (
        line("o1", "t2", "o1", "1.2")
        + "New Transformer.o1 phases=1 buses=[o1.1 o2.1.2] kvs=[7.2 0.24] kvas=[200 200] xhl=2\n"
        "New Transformer.o2 phases=1 buses=[o1.2 o2.2.3] kvs=[7.2 0.24] kvas=[200 200] xhl=2\n"
        "New Load.motor bus1=o2 phases=3 conn=delta kv=0.24 kw=60 vminpu=0.7\n"
        + load("shop", f"o2.{shop}", kv=0.24, kw=40, more="conn=delta")
        + split_phase("home", f"o1.{home}")
    )


def four_wire(near, far):
    return (
        "New Transformer.lv buses=[t2 lv.1.2.3.4] conns=[delta wye] kvs=[12.47 0.416]"
        " kvas=[400 400] xhl=4\n"
        "New Reactor.earth bus1=lv.4 phases=1 r=0.5 x=0\n"
        "New Linecode.four nphases=4 units=km"
        " rmatrix=[0.3|0.05 0.3|0.05 0.05 0.3|0.05 0.05 0.05 0.3]"
        " xmatrix=[0.78|0.7 0.78|0.68 0.7 0.78|0.7 0.68 0.7 0.78]\n"
        "New Line.street bus1=lv.1.2.3.4 bus2=street.1.2.3.4 linecode=four length=0.2\n"
        f"New Line.drop bus1=street.{far}.4 bus2=house.{far}.4 linecode=two length=0.02\n"
        + "".join(load(f"street{n}", f"street.{n}.4", kv=0.24, kw=12) for n in "123")
        + load("near", f"street.{near}.4", kv=0.24, kw=8)
        + load("far", f"house.{far}.4", kv=0.24, kw=8)
    )


def switches(west, east):
    """Two laterals with an open tie, a disabled line and a dead load; and a ring on the trunk."""
    return (
        "New Line.ring bus1=t0 bus2=t3 linecode=three length=9\n"
        + line("w1", "t1", "w1", west)
        + line("w2", "w1", "w2", west)
        + line("w3", "w1", "w2", west)
        + line("e1", "t3", "e1", east)
        + f"New Line.tie bus1=w2.{west} bus2=e1.{east} phases=1 switch=yes\nOpen Line.tie 2\n"
        + line("spare", "w2", "off", west)
        + "Disable Line.spare\n"
        + load("west", f"w2.{west}")
        + load("east", f"e1.{east}")
        + load("off", f"off.{west}")
    )


def solar(roof):
    return (
        line("r1", "t2", "r1", roof)
        + load("roof", f"r1.{roof}")
        + f"New Generator.farm bus1=r1.{roof} phases=1 kv=7.2 kw=300 pf=1\n"
    )


def street(*customers):
    """A 120/208 V network, with a customer on each phase and these: (name, nodes)."""
    legs = [(f"anchor{n}", n) for n in "123"] + list(customers)
    return (
        "New Transformer.lv buses=[t2 lv] conns=[wye wye] kvs=[12.47 0.208] kvas=[300 300] xhl=3\n"
        "New Line.street bus1=lv bus2=street linecode=three length=0.03\n"
        + "".join(load(name, f"street.{nodes}", kv=0.12, kw=8) for name, nodes in legs)
    )


def series_regulator(name, one, other):
    """A step regulator drawn as an autotransformer, whose series winding is neutral at tap 0."""
    return (
        f"New Reactor.{name}in phases=1 bus1={one} bus2={name}.2 r=0.0001 x=0.0001\n"
        f"New Reactor.{name}out phases=1 bus1={name}.1 bus2={other} r=0.0001 x=0.0001\n"
        f"New Transformer.{name} phases=1 xhl=0.1 wdg=1 bus={name}.1.0 kv=7.2 kva=300\n"
        f"~ wdg=2 bus={name}.1.2 kv=0.72 kva=300 maxtap=1 mintap=-1 tap=0.25 numtaps=32\n"
        f"New RegControl.{name} transformer={name} winding=2 bus={name}.1 vreg=120 ptratio=60\n"
    )


def script(build, *phases, hertz=60):
    nodes = [NODES[phase] for phase in phases]
    return TRUNK.format(hertz=hertz) + anchors() + build(*nodes) + ENDING


def read_layout(master):
    engine = load_user_model(master).engine
    return engine, find_layout(read_circuit(engine))


def layout_of(model):
    return find_layout(read_circuit(run_script(model)))


def recorded_phases(layout):
    """By load name, without three-phase loads."""
    return {
        load.name: PHASES[branch.recorded + 3 * branch.line_to_line]
        for branch in layout.branches
        for load in branch.loads
        if not branch.three_phase
    }
