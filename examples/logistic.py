"""Federated logistic regression: each party keeps its rows, and only sums over them travel.

Three clinics share out the Breast Cancer Wisconsin (Diagnostic) data of Wolberg, Street and
Mangasarian, which scikit-learn ships. With numpy and scikit-learn installed:

python3 examples/logistic.py
"""

import numpy as np
from numpy.typing import NDArray

import baton

FEATURES: int = 30
Floats = NDArray[np.float64]


def pooled(me: baton.Party, mine: Floats) -> Floats:
    """Return the sum of all parties' arrays."""
    total: Floats = np.sum(me.allgather(mine, baton.array(float, mine.shape)), axis=0)
    return total


@baton.protocol(sample=(np.eye(FEATURES), np.arange(FEATURES) % 2))
def train(me: baton.Party) -> Floats:
    """Return the weights of the standardised features, and then the intercept."""
    rows, labels = me.input
    count = sum(me.allgather(len(rows), baton.uint(32)))
    rows = rows - pooled(me, rows.sum(axis=0)) / count
    rows = rows / np.sqrt(pooled(me, (rows**2).sum(axis=0)) / count)
    rows = np.column_stack([rows, np.ones(len(rows))])
    weights = np.zeros(FEATURES + 1)
    for _ in range(100):
        errors = (1 + np.tanh(rows @ weights / 2)) / 2 - labels
        weights -= pooled(me, rows.T @ errors) / count
    return weights


if __name__ == "__main__":
    from sklearn.datasets import load_breast_cancer

    rows, labels = load_breast_cancer(return_X_y=True)
    clinics = [(rows[start::3], labels[start::3]) for start in range(3)]
    run = baton.run_local(train, clinics, scheme="direct", adversary="mixed")
    weights = run.outputs[0]
    assert run.correct and weights is not None
    scores = (rows - rows.mean(axis=0)) / rows.std(axis=0) @ weights[:-1] + weights[-1]
    print(f"{np.mean((scores > 0) == labels):.1%} of the rows are right, after {run.flips} flips")
