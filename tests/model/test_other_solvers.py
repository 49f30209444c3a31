"""What other solvers' answers are taken to prove. Those that are not installed are skipped."""

import itertools
import subprocess
import tempfile
from types import SimpleNamespace

import numpy as np
import pytest
from pyomo.common.tempfiles import TempfileManager
from pyomo.opt import SolverResults, TerminationCondition

from iesenv.errors import MissingExtraError, SolverError
from iesenv.model import solver_logs, solvers
from small_models import covering, market_split

GLPK_SEARCH = """\
GLPK Integer Optimizer 5.0
OPTIMAL LP SOLUTION FOUND
+    54: mip =     not found yet >=              -inf        (1; 0)
+   112: >>>>>   6.352568981e+03 >=   6.135722758e+03   3.4% (35; 0)
+   171: mip =   6.263985865e+03 >=   6.140116516e+03   2.0% (51; 7)
"""
CBC_ROOT = "Continuous objective value is 6134.59 - 0.00 seconds\n"


@pytest.fixture(params=["glpk", "cbc", "gurobi", "cplex"])
def solver(request):
    try:
        solvers.find_solver(request.param)
    except MissingExtraError:
        pytest.skip("it is not installed")
    return request.param


@pytest.mark.parametrize("gap", [1e-9, 0.05])
def test_a_stop_at_the_gap_is_optimal_and_its_bound_holds(solver, gap):
    model, weights, costs = covering()
    choices = np.array(list(itertools.product((0, 1), repeat=len(costs))))
    covers = (choices @ weights >= weights.sum(axis=0) / 2).all(axis=1)
    best = (choices[covers] @ costs).min() + 7 * len(costs)
    found = model.solve(gap=gap, solver=solver)
    assert found.status == "optimal"
    assert found.bound - 1e-6 <= best <= found.cost + 1e-6
    assert found.gap <= gap + 1e-7


@pytest.mark.parametrize("binary", [True, False])
def test_an_infeasible_model_is_called_so(solver, binary):
    assert covering(binary=binary, share=2)[0].solve(solver=solver).status == "infeasible"


@pytest.mark.slow
def test_a_time_limit_without_a_solution_gives_none(solver):
    found = market_split(slack=0).solve(time_limit=1, solver=solver)
    assert (found.status, found.cost, len(found.x)) == ("limit", np.inf, 0)
    assert found.bound <= 0


@pytest.mark.parametrize(
    ("ending", "status"),
    [
        ("RELATIVE MIP GAP TOLERANCE REACHED; SEARCH TERMINATED", "optimal"),
        ("TIME LIMIT EXCEEDED; SEARCH TERMINATED", "limit"),
    ],
)
def test_glpks_bound_is_read_from_its_log_and_rounded_down(ending, status):
    verdict = solver_logs.read_glpk(GLPK_SEARCH + ending)
    assert verdict.status == status
    assert 6140.1165 < verdict.bound <= 6140.1165155


def test_a_glpk_search_that_breaks_off_is_not_optimal_for_its_first_lp():
    assert solver_logs.read_glpk(GLPK_SEARCH).status is None


def test_cbcs_bound_is_read_from_its_log_and_rounded_down():
    assert 6134.5 < solver_logs.cbc_bound(CBC_ROOT, "limit", np.inf) <= 6134.585
    partial = "Cbc0005I Partial search - best objective 6236.6931 (best possible 6150.25), took 9"
    assert 6150.24 < solver_logs.cbc_bound(CBC_ROOT + partial, "limit", 6236.6931) < 6150.25
    stop = "Cbc0011I Exiting as integer gap of 102.10421 less than 1e-10 or 2%"
    assert 6134.588 < solver_logs.cbc_bound(CBC_ROOT + stop, "optimal", 6236.69308) < 6134.58887
    assert solver_logs.cbc_bound(CBC_ROOT, "optimal", 6193.7) == 6193.7


@pytest.fixture
def mock_solver(monkeypatch, tmp_path):
    """Makes every solver's name stand for this `solve`, with `tmp_path` for temporary files."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    def install(solve):
        monkeypatch.setattr(solvers, "find_solver", lambda _: SimpleNamespace(solve=solve))

    return install


def ended(condition, bound=-np.inf):
    results = SolverResults()
    results.solver.termination_condition = condition
    results.problem.lower_bound = bound
    return results


def test_cbc_counts_elapsed_time_and_is_ended_if_it_overruns(mock_solver):
    asked = {}

    def overrun(_, **arguments):
        asked.update(arguments)
        raise subprocess.TimeoutExpired("cbc", arguments["timelimit"])

    mock_solver(overrun)
    found = covering()[0].solve(time_limit=6, solver="cbc")
    assert (found.status, found.bound) == ("limit", -np.inf)
    assert asked["options"]["seconds"] == 6 < asked["timelimit"]
    assert asked["options"]["timeMode"] == "elapsed"


@pytest.mark.parametrize(
    "message",
    [
        "Model too large for size-limited license",
        "CPLEX Error  1016: Community Edition. Problem size limits exceeded.\n",
    ],
)
def test_a_licence_error_is_one_line_and_leaves_no_files(mock_solver, tmp_path, message):
    def refuse(*_, **__):
        TempfileManager.push()
        TempfileManager.create_tempfile(suffix=".lp")
        raise RuntimeError(message)

    mock_solver(refuse)
    with pytest.raises(SolverError, match=r"^The solver 'gurobi' failed: .* Get a licence .*$"):
        covering()[0].solve(solver="gurobi")
    assert not list(tmp_path.iterdir())


def test_a_relaxations_point_is_not_taken_for_a_solution(mock_solver):
    relaxed = covering(binary=False)[0].solve().x

    def stop_early(stated, **_):
        for variable, value in zip(stated.chosen.values(), relaxed, strict=True):
            variable.set_value(value, skip_validation=True)
        stated.solutions.load_from = lambda _: None
        results = ended(TerminationCondition.intermediateNonInteger)
        results.solution.add()
        return results

    mock_solver(stop_early)
    found = covering()[0].solve(time_limit=100, solver="cbc")
    assert (found.status, found.cost, len(found.x)) == ("limit", np.inf, 0)


@pytest.mark.parametrize(
    "message", ["Optimization was terminated by the user.", "TerminationCondition.interrupted"]
)
def test_a_solver_that_catches_ctrl_c_passes_it_on(mock_solver, message):
    results = ended(TerminationCondition.error)
    results.solver.termination_message = message
    mock_solver(lambda *_, **__: results)
    with pytest.raises(KeyboardInterrupt):
        covering()[0].solve(solver="gurobi")


def test_an_unfinished_lp_has_no_bound(mock_solver):
    mock_solver(lambda *_, **__: ended(TerminationCondition.maxTimeLimit, bound=1e6))
    assert covering(binary=False)[0].solve(time_limit=100, solver="gurobi").bound == -np.inf


def test_infeasible_is_no_proof_once_the_time_is_up(mock_solver, monkeypatch):
    mock_solver(lambda *_, **__: ended(TerminationCondition.infeasible))
    monkeypatch.setattr(solvers, "time", SimpleNamespace(monotonic=itertools.count(0, 7).__next__))
    assert covering()[0].solve(time_limit=6, solver="cbc").status == "limit"
    assert covering()[0].solve(time_limit=8, solver="cbc").status == "infeasible"
