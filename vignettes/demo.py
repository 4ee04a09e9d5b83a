"""How well does bilirubin show ascites, at each age? Mayo Clinic visits, clustered within patients."""

from matplotlib.figure import Figure

from rocreg import datasets, roc

visits = datasets.load_pbcseq()
ages = {"age": [50, 60, 70]}
fit = roc("bilirubin ~ ascites + age + ascites:age", data=visits, cluster="patient")
print(fit.summary(), fit.auc(at=ages), sep="\n\n")

observed = fit.update(". ~ ascites").auc().estimate.item()
print(f"\nThe observed AUC, which ignores age, is {observed:.3f}.")

figure = Figure(figsize=(11, 5.8), layout="constrained")
curves, areas = figure.subplots(1, 2)
fit.plot(at=ages, ax=curves).set_title("Bilirubin for ascites, at three ages")
fit.plot_auc("age", ax=areas).set_title("The AUC by age")
figure.savefig("demo.png", dpi=120)
print("The plot is in demo.png.")
