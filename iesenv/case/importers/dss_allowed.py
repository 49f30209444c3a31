"""What of an OpenDSS script reaches the engine. None of it runs, loads or opens a file."""

import re

#: A value is made of numbers, names and arithmetic. Without `=` it cannot name a file.
VALUE = re.compile(r"[\w\s.,|+\-*/^%#$&:()]*", re.ASCII)
OPTIONS = (
    *("voltagebases", "loadmult", "genmult", "loadmodel", "controlmode", "algorithm", "tolerance"),
    *("earthmodel", "basefrequency", "defaultbasefrequency"),
)
#: These would trip in the engine, so only the state that they give their branch reaches it.
PROTECTION = ("fuse", "relay", "recloser")
#: The engine reserves memory by these, so they have a limit.
COUNTS, MOST = ("phases", "nphases", "nconds", "windings", "numsteps"), 100

_EVERY = "phases bus1 bus2 kv conn enabled like basefreq normamps emergamps"
_SEQUENCE = "r1 x1 r0 x0 c1 c0 b1 b0 rmatrix xmatrix cmatrix rg xg rho units"
_WIRE = "rdc rac runits gmrac gmrunits radius radunits diam capradius"
_CABLE = f"{_WIRE} epsr inslayer diains diacable"
_WINDINGS = """
    windings wdg bus buses conns kvs kva kvas tap taps %r %rs rneut xneut xhl xht xlt x12 x13 x23
    xscarray %loadloss %noloadloss %imag normhkva emerghkva maxtap mintap numtaps ppm_antifloat
    xfmrcode leadlag xhx xxt
"""
_INJECTION = "kw kvar kva pf model vminpu vmaxpu balanced"
_INVERTER = f"{_INJECTION} %cutin %cutout kvarmax kvarmaxabs wattpriority pfpriority"
#: The properties of each class, beside those of every class.
_OWN = {
    "vsource": """basekv pu angle frequency mvasc3 mvasc1 x1r1 x0r0 isc3 isc1 r1 x1 r0 x0 z1 z0 z2
        puz1 puz0 puz2 basemva sequence""",
    "linecode": f"{_SEQUENCE} nphases kron neutral",
    "line": f"""{_SEQUENCE} linecode length switch geometry spacing wires cncables tscables
        earthmodel""",
    "wiredata": _WIRE,
    "cndata": f"{_CABLE} k diastrand gmrstrand rstrand",
    "tsdata": f"{_CABLE} diashield tapelayer tapelap",
    "linegeometry": """nconds nphases cond wire x h units reduce spacing wires cncable tscable
        cncables tscables""",
    "linespacing": "nconds nphases x h units",
    "xfmrcode": _WINDINGS,
    "transformer": _WINDINGS,
    "autotrans": _WINDINGS,
    "regcontrol": """transformer winding vreg band ptratio ctprim r x bus delay reversible revvreg
        revband revr revx revthreshold revneutral tapdelay maxtapchange tapwinding vlimit ptphase
        remoteptratio tapnum ldc_z rev_z cogen""",
    "capacitor": "kvar cmatrix cuf r xl numsteps states",
    "capcontrol": """element terminal capacitor type ptratio ctratio onsetting offsetting delay
        voltoverride vmax vmin delayoff deadtime ctphase ptphase vbus pctminkvar""",
    "reactor": "kvar rmatrix xmatrix parallel r x rp z z1 z2 z0 lmh",
    "load": f"""{_INJECTION} status rneut xneut xfkva allocationfactor kwh kwhdays cfactor cvrwatts
        cvrvars zipv vlowpu""",
    "generator": f"{_INJECTION} status vpu maxkvar minkvar pvfactor mva",
    "pvsystem": f"{_INVERTER} irradiance pmpp %pmpp",
    "storage": f"""{_INVERTER} kwrated %kwrated kwhrated kwhstored %stored %reserve state %discharge
        %charge %effcharge %effdischarge %idlingkw""",
    "swtcontrol": "switchedobj switchedterm action lock normal state",
}
PROPERTIES = {name: set(f"{_EVERY} {own}".split()) for name, own in _OWN.items()}
