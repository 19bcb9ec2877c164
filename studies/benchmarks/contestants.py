"""What is timed. Each function prepares its input untimed, and returns the call and a reader of its result.

They run in the peers' environments too, so each imports what it needs for itself.
"""

import warnings

import numpy as np

PACKAGES = {}


def needs(package):
    def register(prepare):
        PACKAGES[prepare.__name__] = package
        return prepare

    return register


def ignore(_):
    return None


@needs("adaridge")
def segment(y, **options):
    import adaridge as ar

    return lambda: ar.segment(y, **options), lambda found: found.breakpoints


@needs("adaridge")
def segment_each(signals, **options):
    import adaridge as ar

    return lambda: [ar.segment(y, **options).breakpoints for y in signals], list


@needs("skchange")
def fpop(y, penalty):
    from skchange.detectors import FPOP

    X = y[:, None]
    FPOP(penalty=penalty).fit(X[:100]).predict(X[:100])  # compiles
    return lambda: FPOP(penalty=penalty).fit(X).predict(X), np.ravel


@needs("skchange")
def fpop_each(signals, penalty):
    from skchange.detectors import FPOP

    # With a given penalty, one fitted detector serves every signal.
    columns = signals[:, :, None]
    detector = FPOP(penalty=penalty).fit(columns[0])
    detector.predict(columns[0])
    return lambda: [detector.predict(X) for X in columns], list


@needs("fastcpd")
def fastcpd(y, family):
    import fastcpd

    data = np.column_stack([y, np.ones(len(y))]) if family == "poisson" else y
    detect = getattr(fastcpd, f"detect_{family}")
    return lambda: detect(data, cp_only=True), lambda found: np.asarray(found.cp_set, int)


@needs("ruptures")
def kernel_cpd(y, penalty):
    from ruptures import KernelCPD

    return lambda: KernelCPD("linear", min_size=1).fit(y).predict(pen=penalty), lambda ends: ends[:-1]


@needs("numpy")
def copy(y):
    target = y.copy()
    return lambda: np.copyto(target, y), ignore


@needs("adaridge")
def recursion(y, lam):
    import adaridge as ar

    warnings.simplefilter("ignore", ar.ConvergenceWarning)
    ar.adaptive_ridge(None, y[:100], lam, D="difference", max_iter=1)  # imports
    return lambda: ar.adaptive_ridge(None, y, lam, D="difference", max_iter=1), lambda run: run.coef


def bands(n, lam):
    """I + lam D'D: the superdiagonal, padded in front, and the diagonal."""
    diagonal = np.full(n, 1 + 2 * lam)
    diagonal[[0, -1]] -= lam
    return np.array([np.full(n, -lam), diagonal])


@needs("scipy")
def sparse_lu(y, lam):
    from scipy.sparse import diags_array, linalg

    beside, diagonal = bands(len(y), lam)
    matrix = diags_array([beside[1:], diagonal, beside[1:]], offsets=[-1, 0, 1], format="csc")
    return lambda: linalg.splu(matrix, permc_spec="NATURAL", panel_size=1, relax=1).solve(y), np.asarray


@needs("scipy")
def banded(y, lam):
    from scipy.linalg import solveh_banded

    matrix = bands(len(y), lam)
    return lambda: solveh_banded(matrix, y, check_finite=False), np.asarray


@needs("adaridge")
def select(X, y, order=None, **options):
    import adaridge as ar

    X = np.asarray(X, order=order) if order else X
    return lambda: ar.select(X, y, **options), lambda fit: [fit.support]


@needs("adaridge")
def select_value(X, y, fused=False, **options):
    """Gives the criterion, with the term of an estimated sigma where the contrast leaves that out."""
    import adaridge as ar

    warnings.simplefilter("ignore")
    X, D = np.asfortranarray(X), ar.Stack("identity", "difference") if fused else None
    ar.select(X[:200, :10], y[:200], **options)  # imports
    term = 2 * len(y) * (options.get("contrast") == "huber")
    return (
        lambda: ar.select(X, y, D=D, **options),
        lambda fit: fit.objective + term * np.log(fit.sigma or 1),
    )


@needs("release")
def released_select_value(X, y, **options):
    return select_value(X, y, **options)


@needs("adelie")
def adelie(X, y, contrast, largest):
    import adelie

    X, family = np.asfortranarray(X), getattr(adelie.glm, contrast)
    options = {"n_threads": 1, "progress_bar": False, "exit_cond": lambda run: run.betas[-1].nnz >= largest}
    return (
        lambda: adelie.grpnet(X, family(y), **options),
        lambda run: [np.flatnonzero(coef) for coef in run.betas.toarray()],
    )


@needs("adaridge")
def select_factors(codes, y):
    import adaridge as ar
    import polars as pl

    X = pl.DataFrame({f"factor {j}": own for j, own in enumerate(codes)}).cast(pl.String)
    return lambda: ar.select(X, y), ignore


@needs("abess")
def abess(X, y, contrast, largest, alone=()):
    """A path over the sizes reports only the support it likes best, so those `alone` take a fit each."""
    import abess

    warnings.simplefilter("ignore")
    X = np.asfortranarray(X)
    model = {
        "gaussian": abess.LinearRegression,
        "binomial": abess.LogisticRegression,
        "poisson": abess.PoissonRegression,
        "multinomial": abess.MultinomialRegression,
    }[contrast]
    paths = [list(range(largest + 1)), *([size] for size in alone)]
    return (
        lambda: [model(support_size=path, thread=1).fit(X, y) for path in paths],
        lambda fits: [np.flatnonzero(fit.coef_.reshape(X.shape[1], -1).any(axis=1)) for fit in fits],
    )


@needs("fastsparsegams")
def l0learn(X, y, contrast, largest, algorithm):
    import fastsparsegams

    X = np.asfortranarray(X)
    loss, y = {"gaussian": ("SquaredError", y), "binomial": ("Logistic", 2 * y - 1)}[contrast]
    return (
        lambda: fastsparsegams.fit(X, y, loss=loss, algorithm=algorithm, max_support_size=largest),
        lambda fit: [np.flatnonzero(coef) for coef in fit.coeffs[0].toarray().T],
    )


@needs("numpy")
def scores(X, y):
    return lambda: X.T @ y, ignore


@needs("numpy")
def gram(X, y):
    return lambda: X.T @ X, ignore
