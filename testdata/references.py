"""Write references.tsv: the objectives that LIBLINEAR and scikit-learn reach.

usage: /usr/bin/python3 testdata/references.py ../shared/data > testdata/references.tsv

It needs Debian's liblinear-tools, python3-sklearn and zstd. Each peer fits a model at
a tight tolerance, and this file computes snapgrad's objective at that model.
"""
import subprocess
import sys
import tempfile
import warnings

import numpy as np
from scipy.sparse import csr_matrix
from scipy.special import logsumexp
from sklearn.datasets import load_svmlight_file
from sklearn.linear_model import ElasticNet, LogisticRegression, Ridge

Fit = tuple[np.ndarray, np.ndarray]  # weights by feature and output, and intercepts


def objective(x: csr_matrix, y: np.ndarray, s: np.ndarray, fit: Fit, loss: str, l1: float, l2: float, bias: float = 0) -> float:
    w, b = fit
    m, classes = x @ w + b, np.unique(y)
    signs = np.where(y[:, None] == classes[-w.shape[1]:], 1.0, -1.0) if loss != "squared" else y[:, None]
    losses = {
        "logistic": lambda: np.logaddexp(0, -signs * m).sum(1),
        "squared-hinge": lambda: (np.maximum(0, 1 - signs * m) ** 2).sum(1),
        "squared": lambda: ((signs - m) ** 2).sum(1) / 2,
        "softmax": lambda: logsumexp(m, axis=1) - m[signs > 0],
    }[loss]()
    penalised = np.vstack([w, b / bias]) if bias else w
    return s @ losses / s.sum() + l1 * np.abs(penalised).sum() + l2 / 2 * (penalised**2).sum()


def liblinear(path: str, flags: str, bias: float) -> Fit:
    with tempfile.NamedTemporaryFile("r") as model:
        subprocess.run(["liblinear-train", "-q", "-e", "1e-9", *flags.split(), path, model.name], check=True)
        head, body = model.read().split("\nw\n")
    labels = np.array([line.split()[1:] for line in head.splitlines() if line.startswith("label")][0], float)
    w = np.loadtxt(body.splitlines(), ndmin=2)
    w = w[:, np.argsort(labels)] if len(labels) > 2 else w * np.sign(labels[0] - labels[1])
    return (w[:-1], bias * w[-1]) if bias else (w, np.zeros(w.shape[1]))


def sklearn(model: object, x: csr_matrix | np.ndarray, y: np.ndarray, s: np.ndarray) -> Fit:
    model.fit(x, y, sample_weight=s)
    return np.atleast_2d(model.coef_).T, np.atleast_1d(model.intercept_)


def references(folder: str, name: str) -> None:
    plain = tempfile.NamedTemporaryFile(buffering=0)
    plain.write(subprocess.check_output(["zstd", "-qdcf", f"{folder}/{name}"]).rstrip() + b"\n")  # LIBLINEAR refuses a blank line
    path = plain.name
    x, y = load_svmlight_file(path, zero_based=False)
    x.indices, x.indptr = x.indices.astype(np.int32), x.indptr.astype(np.int32)
    n, ones = len(y), np.ones(len(y))
    cycle = 1.0 + np.arange(n) % 3

    def row(options: str, peer: str, value: float, weights: str = "1") -> None:
        print(f"{name}\t{options}\t{weights}\t{value:.15g}\t{peer}", flush=True)

    def by_liblinear(options: str, flags: str, loss: str, l1: float, l2: float, bias: float = 0, s: np.ndarray = ones) -> None:
        row(options, "liblinear-train " + flags, objective(x, y, s, liblinear(path, flags, bias), loss, l1, l2, bias))

    def by_sklearn(options: str, model: object, loss: str, l1: float, l2: float, s: np.ndarray = ones) -> None:
        fit = sklearn(model, x if x.shape[1] > 1000 else x.toarray(), y, s)
        row(options, " ".join(repr(model).split()), objective(x, y, s, fit, loss, l1, l2), "1" if s is ones else "1,2,3")

    def newton(**more: object) -> LogisticRegression:
        return LogisticRegression(solver="newton-cg", tol=1e-10, max_iter=500, **more)

    if "housing" in name:
        by_sklearn('{"Loss":"squared","Intercept":true}', Ridge(solver="cholesky"), "squared", 0, 1 / n)
        by_sklearn('{"Loss":"squared","C":10}', Ridge(0.1, fit_intercept=False), "squared", 0, 0.1 / cycle.sum(), cycle)
        for l1, l2 in (0.1, 0.1), (0.2, 0):
            model = ElasticNet(l1 + l2, l1_ratio=l1 / (l1 + l2), tol=1e-14, max_iter=100000)
            by_sklearn('{"Loss":"squared","Intercept":true,"L1":%r,"L2":%r}' % (l1, l2), model, "squared", l1, l2)
    elif len(np.unique(y)) > 2:
        by_liblinear('{"Multiclass":"ovr"}', "-s 0", "logistic", 0, 1 / n)
        by_liblinear('{"Loss":"squared-hinge","Bias":1}', "-s 2 -B 1", "squared-hinge", 0, 1 / n, 1)
        by_sklearn("{}", newton(fit_intercept=False), "softmax", 0, 1 / n)
        by_sklearn('{"Intercept":true}', newton(), "softmax", 0, 1 / n)
    else:
        heavy = np.where(y == 1, 3.0, 1.0)
        by_liblinear('{"C":4}', "-s 0 -c 4", "logistic", 0, 1 / (4 * n))
        by_liblinear('{"Loss":"squared-hinge"}', "-s 2", "squared-hinge", 0, 1 / n)
        by_liblinear('{"L1":%r}' % (1 / n), "-s 6", "logistic", 1 / n, 0)
        by_liblinear('{"Bias":2}', "-s 0 -B 2", "logistic", 0, 1 / n, 2)
        by_liblinear('{"ClassWeights":{"1":3}}', "-s 0 -w1 3", "logistic", 0, 1 / heavy.sum(), s=heavy)
        by_sklearn('{"Intercept":true}', newton(), "logistic", 0, 1 / n)
        by_sklearn('{"Intercept":true}', newton(), "logistic", 0, 1 / cycle.sum(), cycle)
        if "heart" in name or "agaricus" in name:
            net = LogisticRegression(solver="saga", penalty="elasticnet", l1_ratio=0.5, C=0.1, tol=1e-12, max_iter=5000, random_state=0)
            by_sklearn('{"Intercept":true,"L1":%r,"L2":%r}' % (5 / n, 5 / n), net, "logistic", 5 / n, 5 / n)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("file\toptions\trow weights, repeated\tobjective\tpeer")
    for small in "heart_scale", "a9a", "w8a", "agaricus.txt.train", "housing_scale", "pendigits":
        references(sys.argv[1], "small/" + small)
    references(sys.argv[1], "topics.train.svm.zst")
