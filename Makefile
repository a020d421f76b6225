# Every target sets itself up. What is missing goes into .build/, so nothing
# needs root, and only `make install` touches your own R library.

LIBRARY := $(CURDIR)/.build/library
RIVALS := $(CURDIR)/.build/rivals
INSTALLED := .build/installed
STAGE := .build/renewalts
REQUIRE := Rscript inst/scripts/require.R
IMPORTS := cli@3.0.0 generics pbapply@1.7-0 lubridate@1.9.0 timechange@0.2.0 utf8 vctrs@0.5.0 withr
# R runs a make of its own, which cannot share the jobs of this one.
WITH_LIBRARY := MAKEFLAGS=-j2 R_LIBS="$(LIBRARY):$(R_LIBS)"
WITH_RIVALS := R_LIBS="$(LIBRARY):$(RIVALS):$(R_LIBS)"
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

.PHONY: demo test install tools docs lint check current releases sanitize mutate bench study clean

demo: $(INSTALLED)
	@$(WITH_LIBRARY) Rscript inst/scripts/demo.R demo.png

test: $(INSTALLED)
	@$(WITH_LIBRARY) $(REQUIRE) "$(LIBRARY)" testthat@3.1.5
	@$(WITH_LIBRARY) NOT_CRAN=true Rscript .ci/test.R \
	  $(if $(ONLY),'$(ONLY)',$(if $(SKIP),'$(SKIP)' --skip))

# The package is installed from a copy that keeps its object files, so that only
# changed C files are compiled. R knows nothing of headers, so a change to one
# removes every object.
$(STAGE)/headers: src/Makevars $(wildcard src/*/*.h)
	@rm -rf $(STAGE) && mkdir -p $(STAGE) && touch $@

$(INSTALLED): $(STAGE)/headers DESCRIPTION NAMESPACE R man \
  $(wildcard R/*.R man/*.Rd src/*.c src/*/*.c inst/extdata/* inst/bench/results/*)
	@$(WITH_LIBRARY) $(REQUIRE) "$(LIBRARY)" $(IMPORTS)
	@echo "Installing renewalts into .build/library"
	@cd $(STAGE) && rm -rf R man inst
	@tar cf - --exclude='*.o' --exclude='*.so' DESCRIPTION NAMESPACE LICENSE R man inst src | \
	  tar xf - -C $(STAGE)
	@$(WITH_LIBRARY) R CMD INSTALL -l "$(LIBRARY)" $(STAGE) \
	  > .build/install.log 2>&1 || { cat .build/install.log; exit 1; }
	@touch $@

install:
	@$(REQUIRE) user $(IMPORTS)
	R CMD INSTALL --preclean --clean .

docs:
	@$(WITH_LIBRARY) $(REQUIRE) "$(LIBRARY)" $(IMPORTS) roxygen2 pkgload
	$(WITH_LIBRARY) Rscript -e 'roxygen2::roxygenise(load_code = "source")'

# Everything that CI's targets need, so that they can then run side by side.
tools: $(INSTALLED)
	@$(WITH_LIBRARY) $(REQUIRE) "$(LIBRARY)" suggests lintr roxygen2 remotes

lint: $(INSTALLED)
	@$(WITH_LIBRARY) $(REQUIRE) "$(LIBRARY)" lintr roxygen2 testthat
	$(WITH_LIBRARY) bash .ci/lint

check: $(INSTALLED)
	@$(WITH_LIBRARY) $(REQUIRE) "$(LIBRARY)" suggests remotes
	$(WITH_LIBRARY) bash .ci/check

current:
	bash .ci/current $(if $(ONLY),'$(ONLY)')

releases: $(INSTALLED)
	@$(WITH_LIBRARY) $(REQUIRE) "$(LIBRARY)" suggests
	$(WITH_LIBRARY) Rscript .ci/releases.R

sanitize: $(INSTALLED)
	@$(WITH_LIBRARY) $(REQUIRE) "$(LIBRARY)" testthat@3.1.5
	$(WITH_LIBRARY) bash .ci/sanitize

mutate: $(INSTALLED)
	@$(WITH_LIBRARY) $(REQUIRE) "$(LIBRARY)" testthat@3.1.5
	$(WITH_LIBRARY) $(ONE_THREAD) Rscript .ci/mutate.R $(if $(ONLY),'$(ONLY)')

# A rival that will not install is reported, and its rows are left out.
bench: $(INSTALLED)
	-@$(WITH_RIVALS) $(REQUIRE) "$(RIVALS)" gctsc glarma tscount spINAR surveillance \
	  glmmTMB forecast expsmooth fable.intermittent baselinenowcast NobBS
	$(WITH_RIVALS) $(ONE_THREAD) Rscript inst/bench/leaderboard.R
	$(WITH_RIVALS) $(ONE_THREAD) Rscript inst/bench/speed.R
	$(WITH_RIVALS) $(ONE_THREAD) Rscript inst/bench/quality.R
	$(WITH_RIVALS) $(ONE_THREAD) Rscript inst/bench/forecast.R
	$(WITH_RIVALS) $(ONE_THREAD) Rscript inst/bench/panels.R
	$(WITH_RIVALS) $(ONE_THREAD) Rscript inst/bench/nowcast.R
	$(WITH_RIVALS) $(ONE_THREAD) Rscript inst/bench/field.R
	$(WITH_RIVALS) $(ONE_THREAD) Rscript inst/bench/levels.R
	$(WITH_RIVALS) $(ONE_THREAD) Rscript inst/bench/outbreaks.R

study: $(INSTALLED)
	$(WITH_LIBRARY) Rscript inst/bench/checks.R
	$(WITH_LIBRARY) Rscript inst/bench/estimators.R
	$(WITH_LIBRARY) Rscript inst/bench/derived.R
	$(WITH_LIBRARY) Rscript inst/bench/posterior.R
	$(WITH_LIBRARY) Rscript inst/bench/search.R
	$(WITH_LIBRARY) Rscript inst/bench/placebo.R
	$(WITH_LIBRARY) Rscript inst/bench/coverage.R
	$(WITH_LIBRARY) Rscript inst/bench/trend.R
	$(WITH_LIBRARY) Rscript inst/bench/limits.R

clean:
	rm -rf .build demo.png src/*.o src/*/*.o src/*.so
