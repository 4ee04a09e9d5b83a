"""How well does bilirubin show ascites, at each age? Mayo Clinic visits, clustered within patients."""

from matplotlib.figure import Figure

from rocreg import datasets, roc

visits = datasets.load_pbcseq()
ages = {"age": [50, 60, 70]}
fit = roc("bilirubin ~ ascites + age + ascites:age", data=visits, cluster="patient")
print(fit.summary(), fit.auc(at=ages), sep="\n\n")

refit = fit.update(method="ordinal")
print("\nThe model check rejects the default curve for these data. With method='ordinal':\n")
print(refit.auc(at=ages), f"Model check: {refit.diagnostics(paths=0).verdict}", sep="\n")

figure = Figure(figsize=(11, 5.8), layout="constrained")
titles = ("Bilirubin for ascites: Lehmann (the default)", "Bilirubin for ascites: ordinal")
for each, ax, title in zip((fit, refit), figure.subplots(1, 2), titles, strict=True):
    each.plot(at=ages, ax=ax).set_title(title)
figure.savefig("demo.png", dpi=120)
print("\nThe plot is in demo.png.")
