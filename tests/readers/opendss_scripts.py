"""Random OpenDSS scripts in many spellings, and what OpenDSS itself makes of them."""

import random

import numpy as np
import opendssdirect

BUSES = "abcdefg"
INJECTORS = ("load", "generator", "pvsystem", "storage", "isource", "indmach012")
CONTROLS = ("swtcontrol", "swtcontrol", "relay", "recloser", "fuse")
# The currents are tiny, and the settings high, so that nothing trips.
NO_TRIP = dict.fromkeys(("relay", "recloser"), "phasetrip=1e9 groundtrip=1e9")
NO_TRIP["relay"] += " eventlog=yes"
NO_TRIP["fuse"] = "ratedcurrent=1e9"


class Writer:
    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.pick = self.rng.choice
        self.lines, self.devices, self.controls = [], [], []

    def word(self, name, shortest):
        """A name in any case, cut short anywhere from `shortest` letters on."""
        cut = name[: self.pick([len(name), self.rng.randint(shortest, len(name))])]
        return self.pick([str.lower, str.upper, str.title])(cut)

    def value(self, text):
        return self.pick(["{}", "{}", '"{}"', "({})", "[{}]", "'{}'"]).format(text)

    def setting(self, name, shortest, text):
        return self.word(name, shortest) + self.pick(["=", "=", " = ", "= "]) + self.value(text)

    def yes_or_no(self, name, shortest):
        return self.setting(name, shortest, self.pick(["y", "Yes", "true", "n", "No", "false"]))

    def edit(self, target, settings):
        text = self.pick([" ", ", ", "\t", "\n~ ", " ! note\nmore "]).join(settings)
        kind, name = target.split(".")
        return self.pick(
            [
                f"{self.word('edit', 2)} {target} {text}",
                f'edit object="{target.upper()}"\n~ {text}',
                f"{target}.{text}",
                f"select {target}\nm {text}",
                f"set object={target}\n~ {text}",
                f"batchedit {kind}.^{name}$ {settings[0]}",
                f"batchedit {kind}.\\D[{name[-1]}1] {settings[0]}",
                f"var @name={name}\nedit {kind}.@name {text}",
                f"? {target}.enabled\n~ {text}",
            ]
        )

    def new_line(self):
        name, (near, far) = f"line.l{len(self.lines)}", self.rng.sample(BUSES, 2)
        phases, nodes = self.pick([(3, "")] * 5 + [(1, ".2"), (1, ".4"), (4, ".1.2.3.4")])
        like = f"like={self.pick(self.lines)[5:]} " if self.lines and self.pick([0, 0, 1]) else ""
        ends = self.pick([f"bus1={near}{nodes} {far}{nodes}", f"bus2={far}{nodes} b={near}{nodes}"])
        self.lines.append(name)
        switch = self.pick(["", "", self.yes_or_no("switch", 2)])
        return f"new {name} {like}phases={phases} {ends} {switch}"

    def new_device(self):
        kind = self.pick(INJECTORS)
        self.devices.append(name := f"{kind}.d{len(self.devices)}")
        size = "amps=0" if kind == "isource" else "pmpp=1" if kind == "pvsystem" else "kw=1"
        return f"new {name} {self.setting('bus1', 3, self.pick(BUSES))} {size}"

    def control_settings(self, kind):
        def state():
            return self.pick(["open", "close", "o", "C", "Open"])

        def states():
            return f"[{' '.join(state() for _ in range(self.pick([1, 3, 3])))}]"

        options = [self.yes_or_no("enabled", 2), f"delay={self.pick('012')}"]
        if kind == "fuse":  # whose `action` is left out because it crashes the engine
            options += [f"{self.word(name, 2)}={states()}" for name in ("state", "state", "normal")]
        else:
            options += [self.setting(name, 3, state()) for name in ("state", "action", "normal")]
        if kind == "swtcontrol":
            options += [self.yes_or_no("lock", 2), self.yes_or_no("reset", 1)]
        return self.rng.sample(options, self.pick([1, 1, 2]))

    def new_control(self):
        kind, line, terminal = self.pick(CONTROLS), self.pick(self.lines[:4]), self.pick("12")
        role = "switched" if kind == "swtcontrol" else "monitored"
        where = [f"{line} {terminal}", f"{role}o={line} {role}term={terminal}", f"{role}obj={line}"]
        if kind == "swtcontrol":
            where.append(f"{line} {terminal} {self.pick(['open', 'close', 'open yes'])}")
        if others := [name for name in self.controls if name.startswith(kind)]:
            where.append(f"like={self.pick(others).split('.')[1]} {role}obj={line}")
        self.controls.append(name := f"{kind}.c{len(self.controls)}")
        settings = " ".join(self.control_settings(kind)[: self.pick([0, 1, 2])])
        return f"new {name} {self.pick(where)} {NO_TRIP.get(kind, '')} {settings}"

    def change(self):
        control, element = self.pick(self.controls), self.pick(self.lines + self.devices[:1])
        verb = self.pick([self.word("open", 1), self.word("open", 1), self.word("close", 2)])
        terminal, line = self.pick("12"), self.pick(self.lines[:6])
        conductor = self.pick(["", "0", "cond=1"])
        return self.pick(
            [
                f"{verb} {line} {self.pick(['', 'term='])}{terminal} {conductor}",
                "\n".join(f"{verb} {line} {terminal} {phase}" for phase in "123"),
                f"var @t={terminal}\n{verb} {line} (3 @t -)",
                f"{verb} {self.pick(self.devices)} 1",
                f"{self.pick(['enable', 'disable', 'disa'])} {self.pick([element, control])}",
                self.edit(element, [self.yes_or_no("enabled", 2)]),
                self.edit(line, [self.yes_or_no("switch", 2)]),
                *[self.edit(control, self.control_settings(control.split(".")[0]))] * 4,
                self.pick(["solve", "solve", "reset", "set mode=snap", "set controlmode=off"]),
                self.pick([self.new_control] * 3 + [lambda: f"/*\nopen {line} 1\n*/"]),
            ]
        )

    def script(self):
        parts = ["clear", "new circuit.c bus1=a basekv=12.47", "set maxcontroliter=100"]
        parts += [f"new line.l{at} {bus} {BUSES[at + 1]}" for at, bus in enumerate(BUSES[:4])]
        self.lines = [f"line.l{at}" for at in range(4)]
        parts += [self.new_line() for _ in range(5)] + [self.new_device() for _ in range(3)]
        parts += [self.new_control() for _ in range(2)]
        # Every node needs a way to earth, or the engine cannot solve.
        parts += [
            f"new reactor.{bus} phases=4 bus1={bus}.1.2.3.4 {bus}.0.0.0.0 r=1e6" for bus in BUSES
        ]
        for _ in range(self.rng.randint(1, 10)):
            change = self.change()
            parts.append(change() if callable(change) else change)
        return "\n".join(parts) + "\n"


def fused_by_phase(switches, lines):
    """For each bus, the lowest that it is one with, by the rule for closed switches."""
    group = list(range(len(BUSES)))

    def phases(elements, *buses):
        return {n for ends, on in elements if {*buses} <= {group[at] for at in ends} for n in on}

    for ends, _ in switches * len(BUSES):
        near, far = sorted(group[at] for at in ends)
        if any(phases(lines + switches, bus) <= phases(switches, near, far) for bus in (near, far)):
            group = [near if own == far else own for own in group]
    return group


def as_opendss_solves(engine, path):
    """The joined pairs of buses in the engine's own matrices, and the buses that inject.

    None where a power flow fails or trips something, since the script alone then settles nothing.
    """
    piece = path.with_name("piece.dss")
    for text in path.read_text().split("\nsolve"):
        piece.write_text(text)
        engine.Text.Command(f'redirect "{piece}"')
        try:
            engine.Text.Command("solve")
        except opendssdirect.DSSException:
            return None
        tripped = any("SwtControl" not in event for event in engine.Solution.EventLog())
        if tripped or not engine.Solution.Converged():
            return None
    engine.Solution.BuildYMatrix(2, False)
    switches, lines, injecting = [], [], set()
    for name in engine.Circuit.AllElementNames():
        engine.Circuit.SetActiveElement(name)
        element, kind = engine.CktElement, name.split(".")[0].lower()
        if not element.Enabled() or kind not in ("line", "vsource", *INJECTORS):
            continue
        ends = [BUSES.index(bus[0].lower()) for bus in element.BusNames()]
        if kind != "line":
            injecting |= {ends[0]} if not all(element.IsOpen(1, k) for k in (1, 2, 3)) else set()
            continue
        size = element.NumConductors()
        matrix = np.array(element.YPrim()).view(complex).reshape(2 * size, 2 * size)
        nodes = element.NodeOrder()
        live = {nodes[at] for at in range(size) if abs(matrix[at, size + at]) > 1e-3} - {4}
        if live:
            (switches if engine.Properties.Value("switch") == "Yes" else lines).append((ends, live))
    group = fused_by_phase(switches, lines)
    if group != fused_by_phase(switches[::-1], lines):
        return None  # a one-phase bus could join either of two larger ones
    names = [BUSES[own] for own in group]
    lines = [ends for ends, _ in lines + switches]
    pairs = {"-".join(sorted((names[a], names[b]))) for a, b in lines if names[a] != names[b]}
    return sorted(pairs), sorted({names[bus] for bus in injecting} & set("".join(pairs)))
