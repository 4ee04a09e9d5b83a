"""Write pickles-0.1.0.xz: each pickle with its numbers, by name. It must be run on release 0.1.0."""

import lzma
import os
import pickle
import sys
import tempfile

import numpy as np
import pandas as pd

import rocreg
from rocreg import Bootstrap, mrmc, power, roc, simulate


def objects(folder):
    rng = np.random.default_rng(1)
    d, age = np.arange(40) % 2, rng.normal(50, 8, 40).round()
    data = {"d": d, "age": age, "id": np.arange(40) // 2, "site": rng.choice(["a", "b"], 40)}
    data |= {"x": np.exp(d + rng.normal(size=40)).round(2), "z": (d + rng.normal(size=40)).round(1)}
    data |= {"r": np.digitize(data["z"], [0, 0.6, 1.2]), "s": np.digitize(data["x"], [1, 2, 4])}
    path = os.path.join(folder, "gone.csv")
    pd.DataFrame(data).assign(w=rng.uniform(1, 2, 40), z=np.where(age > 60, np.nan, data["z"])).to_csv(path)
    reads = simulate.roe_metz(8, 8, n_readers=3, auc=[0.75, 0.85], seed=1).to_dict("list")
    roles = {"reader": "reader", "case": "case", "by": "modality"}

    own = np.cbrt  # noqa: F841
    fits = {
        "empirical": roc("x + z ~ d", data, cluster="id"),
        "jackknife": roc("x + z ~ d", data, vcov="jackknife"),
        "unbiased": roc("x + z ~ d", data, method=rocreg.Empirical(variance="unbiased")),
        "bootstrap": roc("x + z ~ d", data, vcov=Bootstrap(20)),
        "auto": roc("x ~ d * own(age)", data),
        "file": roc("log(x) + z ~ I(d > 0) * age", path, by="site", weights="w", missing="available"),
        "binormal": roc("x ~ d + age", data, method=rocreg.Binormal(transform="boxcox")),
        "joint": roc("r + s ~ d", data, method=rocreg.Ordinal(joint=True)),
        "adjusted": roc("x ~ d + age", data, method=rocreg.Adjusted(errors="normal")),
        "glm": roc("x ~ d * age", data, method="glm"),
        "logit": roc("x ~ d", data, method=rocreg.RocGLM(link="logit")),
        "mrmc": mrmc("score ~ disease", reads, **roles),
        "standalone": mrmc("exp(score) ~ disease", reads, **roles, standalone=1, fixed="readers"),
    }
    for fit in fits.values():
        fit.summary()  # A fit that has been asked something holds more.
    yield from fits.items()
    yield "readers", fits["mrmc"].readers
    for name in ("empirical", "jackknife", "unbiased", "bootstrap", "mrmc"):
        yield f"areas-{name}", fits[name].auc()
    yield "summary", fits["empirical"].summary()
    yield "diagnostics", roc("x ~ d * age", data).diagnostics(paths=3)
    yield "joint-test", fits["empirical"].auc().joint_test()
    yield "components", fits["mrmc"].variance_components()
    yield "design", fits["mrmc"].design
    yield "power", power.two_aucs(0.8, difference=0.1, n_cases=50)
    terms = {"case_variance": 0.01, "case_correlation": 0.5, "reader_variance": 0.002, "n_readers": 4}
    yield "swets-pickett", rocreg.swets_pickett(**terms, reader_correlation=0.5, within_variance=0.001)
    yield (
        "options",
        [rocreg.Lehmann(ties="breslow"), Bootstrap(seed=1), power.Clusters(size=2, within=0.3), roc],
    )


def expected(each):
    if isinstance(each, rocreg.Estimates):
        tests = [each, each.compare(), each.compare(scale="probit")]
        return [[*test.estimate, *test.std_error] for test in tests]
    if isinstance(each, list):
        return None
    return [*each.auc().estimate, *each.auc().std_error] if hasattr(each, "auc") else str(each)


if __name__ == "__main__":
    assert rocreg.__version__ == "0.1.0"
    with tempfile.TemporaryDirectory() as folder, lzma.open(sys.argv[1], "wb") as file:
        pickle.dump({name: (pickle.dumps(each), expected(each)) for name, each in objects(folder)}, file)
