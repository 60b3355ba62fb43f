EXPORT = symqnet export release.toml mean=mean cdf="cdf(t)" late="1 - cdf(10)" safe="quantile(0.9)" slope="diff(mean, mu)" --digits 3 -o results.tex

paper.pdf: paper.tex results.tex derivation.tex
	pdflatex -interaction=nonstopmode paper
	pdflatex -interaction=nonstopmode paper

results.tex: release.toml
	$(EXPORT)

derivation.tex: release.toml
	symqnet derive release.toml --fragment -o derivation.tex

.PHONY: check
check:
	$(EXPORT) --check
