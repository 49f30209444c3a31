"""Random small OpenDSS feeders, each written in one of the many ways that OpenDSS reads."""

import math
import random
import struct

KM = {"km": 1.0, "m": 1e-3, "ft": 3.048e-4, "kft": 0.3048, "mi": 1.609344}
#: Shortest spellings that OpenDSS completes to the same name, in every class that has it here.
SHORTEST = {
    **{"length": "len", "linecode": "linec", "units": "un", "phases": "ph", "enabled": "enab"},
    **{"normamps": "norma", "xfkva": "xf", "allocationfactor": "alloc", "useactual": "use"},
    **{"voltagebases": "volt", "loadmult": "loadmu", "allocationfactors": "alloc"},
    **{"defaultbasefrequency": "defaultb", "windings": "wind", "status": "statu"},
    **{"redirect": "redir", "calcvoltagebases": "calcv", "batchedit": "batch", "edit": "ed"},
    **{"disable": "disa", "solve": "sol", "more": "m", "compile": "comp"},
}
#: The first properties of each class, in the order that values without a name go by.
ORDER = {
    "line": ["bus1", "bus2", "linecode", "length"],
    "load": ["phases", "bus1", "kv", "kw", "pf"],
    "capacitor": ["bus1", "bus2", "phases", "kvar", "kv"],
}


class Feeder:
    """`files` holds the script. `base_kv` and `length_km` are what its author means."""

    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.files = {}
        self.lines = []
        self.base_kv = {"head": self.rng.choice([4.16, 11, 12.47, 20, 33])}
        self.length_km = {}
        self.loads = []
        self.hertz = self.rng.choice([50, 60])
        self.source()
        for number in range(self.rng.randint(2, 6)):
            self.branch(f"b{number}")
        for number, bus in enumerate(list(self.base_kv)[1:]):
            self.load(f"d{number}", bus)
            if self.chance(0.35):
                self.capacitor(f"c{number}", bus)
            if self.chance(0.25):
                self.generation(f"g{number}", bus)
        self.changes()
        self.finish()

    def chance(self, probability):
        return self.rng.random() < probability

    def between(self, low, high):
        return float(f"{self.rng.uniform(low, high):.3g}")

    # Spelling

    def cased(self, word):
        return self.rng.choice([word, word, word.upper(), word.title()])

    def spelt(self, word):
        shortest = len(SHORTEST.get(word, word))
        return self.cased(word[: self.rng.randint(shortest, len(word))])

    def value(self, value):
        opening, closing = self.rng.choice(['""', "''", "[]", "()", "{}"])
        if isinstance(value, list):
            separator = " " if "|" in value else self.rng.choice([" ", ",", ", "])
            return opening + separator.join(map(str, value)) + closing
        if isinstance(value, float) and self.chance(0.1):
            return f"({value * 2} 2 /)"
        if isinstance(value, float) and self.chance(0.05):
            variable = f"@v{len(self.lines)}x{self.rng.randrange(10**6)}"
            self.lines.append(f"var {variable}={value}")
            return variable
        if isinstance(value, str):
            value = self.cased(value)
        return f"{opening}{value}{closing}" if self.chance(0.1) else str(value)

    def say(self, *words):
        comment = self.rng.choice(["", "", "", " ! kw=9", " // New Load.x", "\t"])
        self.lines.append(self.rng.choice([" ", "  ", "\t"]).join(words) + comment)
        if self.chance(0.03):
            self.lines += ["/* Set loadmult=7", "Clear", "*/"]

    def new(self, kind, name, **properties):
        """Define an object, over one or several statements."""
        target = self.cased(f"{kind}.{name}")
        order = ORDER.get(kind, [])
        statements = [[self.spelt("new"), self.rng.choice(["", "object="]) + target]]
        following = order[:1]
        for at, (key, value) in enumerate(properties.items()):
            key = key.replace("percent_", "%")
            named = self.spelt(key) + self.rng.choice(["=", "=", " = "])
            if at and kind != "circuit" and self.chance(0.15):
                heads = [["~"], [self.spelt("more")], [self.spelt("edit"), target], []]
                statements.append(self.rng.choice(heads))
                named = named if statements[-1] else f"{target}.{key}="
            elif following == [key] and self.chance(0.4):
                named = ""
            statements[-1].append(named + self.value(value) + self.rng.choice(["", "", ","]))
            following = order[order.index(key) + 1 :][:1] if key in order else []
        for statement in statements:
            self.say(*statement)

    def option(self, key, value):
        given = self.value(value) if isinstance(value, list) else value
        self.say(self.cased("set"), f"{self.spelt(key)}={given}")

    def shuffled(self, **properties):
        keys = list(properties)
        if self.chance(0.5):
            self.rng.shuffle(keys)
        return {key: properties[key] for key in keys}

    # The network

    def source(self):
        self.say(self.rng.choice(["Clear", "ClearAll", "! nothing to clear"]))
        self.option("defaultbasefrequency", self.hertz)
        kv = self.base_kv["head"]
        strength = {"mvasc3": 900, "mvasc1": 900}
        if self.chance(0.5):
            strength = {"r1": 0.01, "x1": 0.05, "r0": 0.01, "x0": 0.05}
        self.new("circuit", "town", basekv=kv, pu=self.between(0.99, 1.03), bus1="head", **strength)

    def branch(self, bus):
        start = self.rng.choice(list(self.base_kv))
        kv = self.base_kv[start]
        if kv > 1 and self.chance(0.3):
            self.transformer(start, bus)
        else:
            self.base_kv[bus] = kv
            self.line(self.rng.choice(["l{}", "l-{}(a>b)", "l_{}#"]).format(bus), start, bus)

    def line(self, name, start, end, **more):
        km = self.between(0.2, 2) * (0.03 if self.base_kv[start] < 1 else 1)
        unit = self.rng.choice(list(KM))
        code_unit = self.rng.choice(list(KM))
        form = self.rng.choice(["sequence", "matrix", "code", "code's unit", "geometry", "switch"])
        extent = {"length": km / KM[unit], "units": unit}
        if form == "switch":
            wire = {}
            extent = {"switch": self.rng.choice(["y", "yes", "true"])}
            km = 0
        elif form == "geometry":
            self.new(
                "wiredata", f"w{end}{len(more)}", rac=0.3, runits="km", radius=0.9, radunits="cm"
            )
            self.say(f"New LineGeometry.g{end}{len(more)} nconds=3 nphases=3")
            for at, (x, h) in enumerate([(0, 30), (1, 30), (0.5, 30.866)], 1):  # symmetric
                self.say(f"~ cond={at} wire=w{end}{len(more)} x={x} h={h} units=m")
            wire = {"geometry": f"g{end}{len(more)}"}
        elif form.startswith("code"):
            code = f"k{end}{len(more)}"
            hertz = self.rng.choice([50, 60])
            ohms = self.impedance(code_unit, self.chance(0.5))
            ohms |= {"rg": 0, "xg": 0}  # their defaults are per kft, whatever the unit
            self.new("linecode", code, nphases=3, basefreq=hertz, **ohms, units=code_unit)
            wire = {"linecode": code}
            if form == "code's unit":
                extent = {"length": km / KM[code_unit]}
        else:
            wire = self.impedance(unit, form == "matrix")
        self.length_km[f"line-{name}"] = km
        self.new("line", name, bus1=start, bus2=end, **self.shuffled(**wire, **extent), **more)

    def impedance(self, unit, as_matrix):
        ohms = {"r": self.between(0.1, 0.5) * KM[unit], "x": self.between(0.1, 0.4) * KM[unit]}
        given = {}
        for part, own in ohms.items():
            if as_matrix:
                given[f"{part}matrix"] = [own, "|", own / 3, own, "|", own / 3, own / 3, own]
            else:
                given |= {f"{part}1": own, f"{part}0": 3 * own}
        return given

    def transformer(self, start, end):
        high = self.base_kv[start]
        low = self.rng.choice([0.208, 0.4, 0.48, 0.69] + [3.3] * (high > 5))
        self.base_kv[end] = low
        tap = self.rng.choice([1.0, 0.975, 1.025])
        conn = self.rng.choice(["delta", "wye"])
        name = f"t{end}"
        ratings = {"conns": [conn, "wye"], "kvs": [high, low], "kvas": [1000, 1000]}
        form = self.rng.choice(["arrays", "code", "windings"])
        if form == "arrays":
            given = self.shuffled(buses=[start, end], **ratings, taps=[tap, 1], xhl=5.0)
            self.new("transformer", name, windings=2, **given)
        elif form == "code":
            self.new("xfmrcode", name, **ratings, xhl=4.0, percent_loadloss=1.2)
            self.new("transformer", name, xfmrcode=name, buses=[start, end])
        else:
            self.new("transformer", name, wdg=1, bus=start, conn=conn, kv=high, kva=1000, tap=tap)
            self.say(f"~ wdg=2 bus={end} kv={low} kva=1000 %r=0.6")
        if self.chance(0.25):
            ratio = 1000 * low / math.sqrt(3) / 120
            self.new("regcontrol", name, transformer=name, winding=2, vreg=123, ptratio=ratio)

    def size_kw(self, bus):
        return self.between(10, 60) * (1 if self.base_kv[bus] < 1 else 4)

    def load(self, name, bus):
        kw = self.size_kw(bus)
        pf = self.between(0.85, 0.99) * self.rng.choice([1, 1, 1, -1])
        forms = [
            {"kw": kw, "pf": pf},
            {"kw": kw, "kvar": kw / 3},
            {"kw": kw},
            {"kva": kw, "pf": pf},
            {"xfkva": 2 * kw, "pf": pf},
            {"xfkva": kw, "allocationfactor": 0.7, "pf": pf},
            {"kwh": 150 * kw, "kwhdays": 30, "cfactor": 3.0, "pf": pf},
        ]
        given = self.shuffled(**self.rng.choice(forms))
        if self.chance(0.3):
            given[self.rng.choice(["daily", "yearly", "duty"])] = self.shape(f"s{name}", kw)
        if self.chance(0.15):
            self.new("growthshape", name, npts=2, year=[1, 3], mult=[1.04, 1.02])
            given["growth"] = name
        extras = {
            "status": self.rng.choice(["fixed", "exempt", "variable"]),
            "conn": self.rng.choice(["delta", "wye", "ll"]),
            "model": self.rng.choice([1, 2, 5]),
            "numcust": 3,
        }
        given |= {key: value for key, value in extras.items() if self.chance(0.25)}
        alike = [other for other, kv in self.loads if kv == self.base_kv[bus]]
        if alike and self.chance(0.3):
            # OpenDSS miswires the copy of a delta load unless its connection is given again.
            conn = self.rng.choice(["delta", "wye"])
            original = self.value(self.rng.choice(alike))
            self.say(f"New Load.{name} like={original} bus1={bus} conn={conn}")
            if self.chance(0.3):
                self.say("~ kw=19")  # which goes to the original
        else:
            self.new("load", name, phases=3, bus1=bus, kv=self.base_kv[bus], **given)
        self.loads.append((name, self.base_kv[bus]))
        if self.chance(0.15):
            kv = self.base_kv[bus] / math.sqrt(3)
            node = self.rng.randint(1, 3)
            self.new("load", f"{name}a", phases=1, bus1=f"{bus}.{node}", kv=kv, kw=kw / 30)

    def shape(self, name, kw):
        is_actual = self.chance(0.7)
        values = [self.between(0.3, 1) * (kw if is_actual else 1) for _ in range(4)]
        form = self.rng.choice(["inline", "qmult", "file", "column", "csv", "pq", "hours", "sng"])
        file = f"{name}.dat"
        text, given = {
            "inline": ("", ""),
            "qmult": ("", f"qmult={[value / 4 for value in values]}"),
            "file": ("{0}\n", f"mult=(file={file})"),
            "column": ("9999,{0}\n", f"mult=[file={file}, col=2, header=yes]"),
            "csv": ("{0}\n", f"csvfile={file}"),
            "pq": ("{0}, 3\n", f"pqcsvfile={file}"),
            "hours": ("{1},{0}\n", f"interval=0 csvfile={file}"),
            "sng": ("", f"mult=(sngfile={file})"),
        }[form]
        rows = "".join(text.format(value, 500 * at) for at, value in enumerate(values))
        self.files[file] = (("time,kw\n" if form == "column" else "") + rows).encode()
        if form == "sng":
            self.files[file] = struct.pack("<4f", *values)
        inline = {"mult": values} if form in ("inline", "qmult") else {}
        self.new("loadshape", name, npts=4, interval=1, **inline, useactual=str(is_actual))
        if given:
            self.say("~", given)
        return name

    def capacitor(self, name, bus):
        kv = self.base_kv[bus]
        kvar = self.size_kw(bus) / 2
        microfarads = 1000 * kvar / (2 * math.pi * self.hertz * kv**2)
        forms = [
            {"kvar": kvar, "kv": kv},
            {"kvar": kvar, "kv": kv * 1.15},
            {"kvar": kvar, "kv": kv, "conn": "delta"},
            {"kv": kv, "cuf": microfarads},
            {"cuf": microfarads / 3, "conn": "delta"},
            {"cmatrix": [microfarads, "|", 0, microfarads, "|", 0, 0, microfarads]},
            {"kv": kv, "numsteps": 2, "kvar": [kvar / 2, kvar / 2], "states": [1, 0]},
            {"kv": kv, "kvar": kvar, "numsteps": 3},
            {"phases": 1, "kvar": kvar / 20, "kv": kv / math.sqrt(3)},
            {"bus2": f"{bus}.4.4.4", "kvar": kvar, "kv": kv},
        ]
        self.new("capacitor", name, bus1=bus, **self.rng.choice(forms))

    def generation(self, name, bus):
        kw = self.size_kw(bus) / 2
        where = {"bus1": bus, "kv": self.base_kv[bus], "vminpu": 0.7, "vmaxpu": 1.3}
        if self.chance(0.4):
            self.new("generator", name, **where, **self.shuffled(kw=kw, pf=0.95))
            return
        given = {"pmpp": kw, "kva": kw * self.between(0.8, 1.2), "irradiance": self.between(0.1, 1)}
        if self.chance(0.5):
            self.new("xycurve", name, npts=2, xarray=[0.1, 1], yarray=[0.86, 0.97])
            given["effcurve"] = name
        self.new("pvsystem", name, **where, **self.shuffled(**given))

    def changes(self):
        """Statements that alter what is there."""
        load = self.rng.choice(self.loads)[0]
        line = self.rng.choice([*self.length_km, "line-"]).removeprefix("line-")
        statements = [
            f"{self.spelt('batchedit')} Load..* pf=0.92",
            f"{self.spelt('batchedit')} load.^D[01] kw=25",
            f"Load.{load}.kw=33",
            f"Select Load.{load}\n~ kvar=7",
            f"Set object=Load.{load}\nkw=21",
            f"Edit Load.{load} kw=17,, kvar=40",
            f"{self.spelt('disable')} Generator.*",
            f"{self.spelt('disable')} Capacitor.*\nEnable Capacitor.*",
            f"New Monitor.m element=Load.{load}",
            "Solve",
        ]
        if len(self.loads) > 1:
            statements += [f"Disable Load.{load}", f"Load.{load}.enabled=no"]
        if line:
            opening = [
                f"Open Line.{line} {self.rng.randint(1, 2)}",
                f"Open Line.{line} term=1\nClose Line.{line} term=1",
                f"New SwtControl.s switchedobj=Line.{line} switchedterm=1 state=open",
                f"New Fuse.f Line.{line} 1 ratedcurrent=9000 state=[open open open]",
                f"New Relay.r monitoredobj=Line.{line} state=open\nRelay.r.state=closed",
            ]
            statements.append(self.rng.choice(opening))
        self.lines += [statement for statement in statements if self.chance(0.15)]
        options = {
            "loadmult": self.between(0.4, 1.3),
            "genmult": self.between(0.4, 1),
            "%growth": self.between(1, 4),
            "year": self.rng.randint(1, 6),
            "allocationfactors": self.between(0.3, 0.9),
            "cfactors": self.between(2, 5),
            "defaultbasefrequency": self.hertz,
            "tolerance": 1e-6,
            "controlmode": "off",
        }
        for key, value in self.shuffled(**options).items():
            if self.chance(0.2):
                self.option(key, value)
        level = [bus for bus, kv in self.base_kv.items() if kv == self.base_kv["head"]]
        if len(level) > 2 and self.chance(0.3):
            self.line("tie", level[0], level[-1], enabled="no")

    def finish(self):
        levels = sorted(set(self.base_kv.values()))
        if self.chance(0.85):
            self.option("voltagebases", levels if self.chance(0.7) else [self.base_kv["head"]])
            self.say(self.spelt("calcvoltagebases"))
        if self.chance(0.8):
            self.say(self.spelt("solve"))
        starts = [at for at, line in enumerate(self.lines) if line.lower().startswith("new")]
        if self.chance(0.4):
            cut = self.rng.choice(starts)
            self.files["part.dss"] = "\n".join(self.lines[cut:]).encode()
            command = self.spelt(self.rng.choice(["redirect", "compile"]))
            self.lines[cut:] = [f"{command} {self.rng.choice(['part.dss', '(part.dss)'])}"]
        self.files["master.dss"] = self.rng.choice(["\n", "\r\n"]).join(self.lines).encode()
