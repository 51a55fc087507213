"""Times scikit-learn on the l1 problems that arrive as JSON lines on standard input."""

import dataclasses
import json
import statistics
import sys
import time
import warnings
from typing import Callable, Optional, Union

import numpy as np
import scipy.sparse
import scipy.special
import sklearn
from sklearn import datasets, linear_model

Matrix = Union[np.ndarray, scipy.sparse.spmatrix]
Fit = Callable[[float], np.ndarray]  # from scikit-learn's own tolerance to the weights


@dataclasses.dataclass
class Problem:
    a: scipy.sparse.csr_matrix
    b: np.ndarray
    l1: float
    logistic: bool

    def certify(self, w: np.ndarray) -> tuple[float, float]:
        """Returns the objective, and the duality gap at the rescaled residuals."""
        z = self.a @ w
        slope = -self.b * scipy.special.expit(-self.b * z) if self.logistic else z - self.b
        u = slope * min(1, self.l1 * len(z) / np.abs(self.a.T @ slope).max())
        if self.logistic:
            loss, dual = np.logaddexp(0, -self.b * z), scipy.special.entr(abs(u)) + scipy.special.entr(1 - abs(u))
        else:
            loss, dual = slope**2 / 2, -u * (u / 2 + self.b)
        objective = loss.mean() + self.l1 * np.abs(w).sum()
        return objective, objective - dual.mean()

    def solvers(self) -> dict[str, Fit]:
        """Returns the solvers worth trying. Each gets the data in its own layout, off the clock."""
        rows, columns = self.a.shape

        def lasso(a: Matrix, gram: bool, order: str) -> Fit:
            return lambda tol: linear_model.Lasso(
                self.l1, fit_intercept=False, precompute=gram, copy_X=False, selection=order,
                tol=tol, max_iter=10**6, random_state=0,
            ).fit(a, self.b, check_input=False).coef_

        def logistic(solver: str, most: int) -> Fit:
            return lambda tol: linear_model.LogisticRegression(
                penalty="l1", C=1 / (rows * self.l1), fit_intercept=False, solver=solver,
                tol=tol, max_iter=most, random_state=0,
            ).fit(self.a, self.b).coef_[0]

        if self.logistic:
            return {"liblinear": logistic("liblinear", 1000), "saga": logistic("saga", 1000)}
        orders = ("cyclic", "random")
        if columns > rows:
            return {f"sparse cd, {order}": lasso(self.a.tocsc(), False, order) for order in orders}
        dense = np.asfortranarray(self.a.toarray())
        return {
            "lars": lambda _: linear_model.lars_path(
                dense, self.b, Gram="auto", alpha_min=self.l1, method="lasso", copy_X=False, return_path=False)[2],
            **{f"gram cd, {order}": lasso(dense, True, order) for order in orders},
        }


def median_seconds(work: Callable[[], np.ndarray], clock: Callable[[], float]) -> float:
    """Repeats the work for a second, and at least three times."""
    times: list[float] = []
    while len(times) < 3 or sum(times) < 1:
        start = clock()
        work()
        times.append(clock() - start)
    return statistics.median(times)


def tune(problem: Problem, target: float) -> tuple[str, float]:
    """Returns the fastest solver, with the loosest tolerance at which it reaches the gap."""
    best: Optional[tuple[str, float]] = None
    best_seconds = 60.0
    for name, fit in problem.solvers().items():
        for tol in 10 ** np.arange(-2, -15, -0.25):
            start = time.process_time()
            objective, gap = problem.certify(fit(tol))
            if time.process_time() - start > 2 * best_seconds + 0.1:
                break
            if gap <= target * max(1, objective):
                seconds = median_seconds(lambda: fit(tol), time.process_time)
                if seconds < best_seconds:
                    best, best_seconds = (name, tol), seconds
                break
    if best is None:
        sys.exit("no solver of scikit-learn reached the gap")
    return best


def main() -> None:
    warnings.simplefilter("ignore")  # convergence is judged by the gap
    sklearn.set_config(assume_finite=True)
    for line in sys.stdin:
        request = json.loads(line)
        a, b = datasets.load_svmlight_file(request["path"])
        logistic = request["loss"] == "logistic"
        problem = Problem(a, np.where(b == b.max(), 1.0, -1.0) if logistic else b, request["l1"], logistic)
        name, tol = (request["solver"], request["tol"]) if request["solver"] else tune(problem, request["gap"])
        fit = problem.solvers()[name]
        objective, gap = problem.certify(fit(tol))
        seconds = median_seconds(lambda: fit(tol), time.perf_counter)
        reply = {"solver": name, "tol": tol, "seconds": seconds, "objective": objective, "gap": gap}
        print(json.dumps({**reply, "version": sklearn.__version__}), flush=True)


main()
