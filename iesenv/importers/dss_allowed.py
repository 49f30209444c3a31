"""What of an OpenDSS script reaches the engine. None of it runs, loads or opens a file.

A command, an option or a class is followed, or is known to leave the power flow as it is and is
skipped with a note. Whatever is in neither list is refused.
"""


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


#: Commands that are sent without arguments.
PLAIN_COMMANDS = _names("calcvoltagebases makebuslist reprocessbuses buildy init setloadandgenkv")
#: Commands that report, draw or save. `Quit` does not end a script in this engine.
SKIPPED_COMMANDS = _names("""
    save show plot dump help quit ? panel sample about get export fileedit voltages currents powers
    seqvoltages seqcurrents seqpowers losses phaselosses cktlosses formedit totals classes
    userclasses zsc zsc10 zsc012 zscrefresh ysc puvoltages varvalues varnames variable interpolate
    alignfile top rotate vdiff summary di_plot comparecases yearlycurves visualize closedi doscmd
    _showcontrolqueue addbusmarker clearbusmarkers uuids cvrtloadshapes nodediff pstcalc relcalc
    nodelist connect disconnect calcincmatrix calcincmatrix_o refine_buslevels calclaplacian
    exportoverloads exportvviolations allpceatbus allpdeatbus totalpowers giscoords comhelp wait
""")

OPTIONS = _names("""
    voltagebases loadmult genmult loadmodel controlmode algorithm tolerance earthmodel frequency
    basefrequency defaultbasefrequency year %growth allocationfactors cfactors %normal pricesignal
    longlinecorrection neglectloady allowduplicates
""")
#: The import sets these itself, so that a power flow gets enough iterations and always ends.
ITERATION_OPTIONS = _names("maxiterations miniterations maxcontroliter")
#: Options of studies beyond one power flow, of reports and of plots.
SKIPPED_OPTIONS = _names("""
    hour sec stepsize h random number time editor normvminpu normvmaxpu emergvminpu emergvmaxpu
    %mean %stddev ldcurve genkw genpf capkvar addtype zonelock ueweight lossweight ueregs lossregs
    trapezoidal autobuslist tracecontrol defaultdaily defaultyearly pricecurve terminal harmonics
    bus keeplist reduceoption demandinterval diverbose casename markercode nodewidth log recorder
    overloadreport voltexceptionreport showexport numallociterations markswitches switchmarkercode
    daisysize marktransformers transmarkercode transmarkersize loadshapeclass querylog
    markcapacitors markregulators markpvsystems markstorage capmarkercode regmarkercode
    pvmarkercode storemarkercode capmarkersize regmarkersize pvmarkersize storemarkersize markfuses
    fusemarkercode fusemarkersize markreclosers reclosermarkercode reclosermarkersize
    registryupdate markrelays relaymarkercode relaymarkersize processtime totaltime steptime
    sampleenergymeters dssvisualizationtool keepload zmag seasonrating seasonsignal linetypes
    eventlogdefault showreports numcpus numcores numactors cpu actorprogress parallel
    concatenatereports numanodes
""")

#: Classes that measure, or that belong to studies beyond one power flow.
SKIPPED_CLASSES = _names("monitor energymeter sensor spectrum dynamicexp tshape priceshape")
PROTECTION = ("fuse", "relay", "recloser")
CONTROLS = _names(
    "regcontrol capcontrol swtcontrol invcontrol expcontrol storagecontroller gendispatcher"
)
#: Properties that name a load shape.
SHAPE_PROPERTIES = ("yearly", "daily", "duty")
#: Properties that act in a power flow, but only through a library or a file.
REFUSED_PROPERTIES = _names("capcontrol.usermodel xycurve.csvfile xycurve.sngfile xycurve.dblfile")
REFUSED_PROPERTIES |= _names("growthshape.csvfile growthshape.sngfile growthshape.dblfile")
#: The engine reserves memory by these properties, so each has a limit.
COUNTS = dict.fromkeys(("phases", "nphases", "nconds", "windings", "numsteps", "shots"), 100)
COUNTS["npts"] = 1_000_000

_EVERY = "phases bus1 bus2 kv conn enabled like basefreq normamps emergamps"
_SEQUENCE = "r1 x1 r0 x0 c1 c0 b1 b0 rmatrix xmatrix cmatrix rg xg rho units"
_WIRE = "rdc rac runits gmrac gmrunits radius radunits diam capradius"
_CABLE = f"{_WIRE} epsr inslayer diains diacable"
_WINDINGS = """
    windings wdg bus buses conns kvs kva kvas tap taps %r %rs rneut xneut xhl xht xlt x12 x13 x23
    xscarray %loadloss %noloadloss %imag normhkva emerghkva maxtap mintap numtaps ppm_antifloat
    xfmrcode leadlag xhx xxt xrconst
"""
_INJECTION = "kw kvar kva pf model vminpu vmaxpu balanced"
_INVERTER = f"""{_INJECTION} %cutin %cutout kvarmax kvarmaxabs wattpriority pfpriority effcurve
    varfollowinverter %pminnovars %pminkvarmax %r %x limitcurrent controlmode amplimit amplimitgain
    kvdc safevoltage"""
_SHAPES = " ".join(SHAPE_PROPERTIES)
_PROTECTION = "monitoredobj monitoredterm switchedobj switchedterm action normal state delay"
_TRIPPING = f"{_PROTECTION} phasetrip groundtrip phaseinst groundinst reset shots recloseintervals"
#: The properties of each class, beside those of every class. The others are skipped with a note:
#: they serve time series, harmonics, dynamics, reliability or logs.
_OWN = {
    "vsource": """basekv pu angle frequency mvasc3 mvasc1 x1r1 x0r0 isc3 isc1 r1 x1 r0 x0 z1 z0 z2
        puz1 puz0 puz2 basemva sequence model puzideal""",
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
        remoteptratio tapnum ldc_z rev_z cogen inversetime revdelay reset""",
    "capacitor": "kvar cmatrix cuf r xl numsteps states harm",
    "capcontrol": """element terminal capacitor type ptratio ctratio onsetting offsetting delay
        voltoverride vmax vmin delayoff deadtime ctphase ptphase vbus pctminkvar reset""",
    "reactor": "kvar rmatrix xmatrix parallel r x rp z z1 z2 z0 lmh rcurve lcurve",
    "load": f"""{_INJECTION} status rneut xneut xfkva allocationfactor kwh kwhdays cfactor cvrwatts
        cvrvars zipv vlowpu growth {_SHAPES}""",
    "generator": f"""{_INJECTION} status vpu maxkvar minkvar pvfactor mva dispmode dispvalue
        forceon xdp xrdp {_SHAPES}""",
    "pvsystem": f"{_INVERTER} irradiance pmpp %pmpp temperature p-tcurve",
    "storage": f"""{_INVERTER} kwrated %kwrated kwhrated kwhstored %stored %reserve state %discharge
        %charge %effcharge %effdischarge %idlingkw dispmode dischargetrigger chargetrigger
        timechargetrig""",
    "swtcontrol": "switchedobj switchedterm action lock normal state delay reset",
    "fuse": f"{_PROTECTION} fusecurve ratedcurrent",
    "recloser": f"""{_TRIPPING} numfast phasefast phasedelayed groundfast grounddelayed tdphfast
        tdgrfast tdphdelayed tdgrdelayed""",
    "relay": f"""{_TRIPPING} type phasecurve groundcurve tdphase tdground overvoltcurve
        undervoltcurve kvbase 47%pickup 46baseamps 46%pickup 46isqt breakertime""",
    "tcc_curve": "npts c_array t_array",
    "xycurve": "npts points yarray xarray x y xshift yshift xscale yscale",
    "growthshape": "npts year mult",
    "loadshape": """npts interval sinterval minterval mult pmult qmult hour useactual pmax qmax
        pbase qbase""",
    "isource": "amps angle frequency scantype sequence",
    "fault": "r gmatrix ontime temporary minamps",
    "indmach012": "kw pf kva h d purs puxs purr puxr puxm slip maxslip slipoption",
    "invcontrol": """derlist pvsystemlist mode combimode vvc_curve1 hysteresis_offset
        voltage_curvex_ref voltwatt_curve dbvmin dbvmax argralowv argrahiv deltaq_factor
        deltap_factor voltagechangetolerance varchangetolerance activepchangetolerance voltwattyaxis
        rateofchangemode lpftau risefalllimit refreactivepower vv_refreactivepower monvoltagecalc
        monbus monbusesvbase voltwattch_curve wattpf_curve wattvar_curve vsetpoint controlmodel""",
    "expcontrol": """derlist pvsystemlist vreg slope vregtau qbias vregmin vregmax qmaxlead qmaxlag
        deltaq_factor preferq tresponse""",
    "storagecontroller": """element terminal monphase kwtarget kwtargetlow %kwband kwband
        %kwbandlow kwbandlow elementlist weights modedischarge modecharge timedischargetrigger
        timechargetrigger %ratekw %ratecharge %reserve inhibittime tup tflat tdn kwthreshold
        dispfactor resetlevel""",
    "gendispatcher": "element terminal kwlimit kwband kvarlimit genlist weights",
}
PROPERTIES = {name: _names(f"{_EVERY} {own}") for name, own in _OWN.items()}
