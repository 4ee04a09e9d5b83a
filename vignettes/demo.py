"""How well does bilirubin show ascites, at each age? Mayo Clinic visits, clustered within patients."""

from matplotlib.figure import Figure

from rocreg import datasets, roc

visits = datasets.load_pbcseq()
fit = roc("bilirubin ~ ascites + age + ascites:age", data=visits, cluster="patient")
ages = {"age": [50, 60, 70]}
print(fit.summary(), fit.auc(at=ages), sep="\n\n")

figure = Figure(figsize=(5.5, 5.5), layout="constrained")
fit.plot(at=ages, ax=figure.subplots())
figure.savefig("demo.png", dpi=130)
print("\nThe plot is in demo.png.")
