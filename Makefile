# Every target installs the Debian packages that it needs, if they are missing, and says so.

CARGO ?= cargo
TOYC = target/release/toyc
# Optimized enough to run the suites quickly, with assertions and overflow checks on.
TEST = $(CARGO) test --profile suite

.PHONY: demo build test lint bench pin-counts install-proof

demo: build
	@.ci/packages run
	$(TOYC) -O1 examples/motion.pli -o target/motion
	$(TOYC) count target/motion
	@echo 'The same program without code motion:'
	$(TOYC) run --count -O1 --motion=none examples/motion.pli
	@echo 'And with every optimization:'
	$(TOYC) run --count -O2 examples/motion.pli

build:
	@.ci/packages build
	$(CARGO) build --release -p toyc

test:
	@.ci/packages test
	$(TEST) --workspace --no-fail-fast -- --quiet

lint:
	@.ci/packages build
	$(CARGO) fmt --all --check
	$(CARGO) check --workspace --all-targets
	$(CARGO) clippy --workspace --all-targets -- -D warnings

# ARGS selects parts and modes, as in `make bench ARGS='peers checks --quick'`. See ARGS=--help.
bench:
	@.ci/packages $(if $(filter --quick,$(ARGS)),run,bench)
	$(CARGO) build --release -p toyc -p toyc-tests --bin toyc --bin bench
	@target/release/bench $(ARGS)

# Rewrites examples/benchmarks/counts.tsv.
pin-counts:
	@.ci/packages run
	TOYC_PIN_COUNTS=1 $(TEST) --workspace --test pinned_counts

install-proof:
	@.ci/packages run
	.ci/install-proof
