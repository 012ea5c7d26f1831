# Every target first installs what is missing; see .ci/setup.

export PATH := $(HOME)/.cargo/bin:$(PATH)
RANKS ?= 2
# These let Open MPI start in a container, as root and with fewer cores than ranks.
MPIRUN ?= mpirun --allow-run-as-root --oversubscribe
# The showcase runs as the L-scheme LDD; `make run SOLVER=` takes the default solver.
SOLVER ?= --set solver.linearization=l-scheme --set solver.coupling=ldd
TARGET := $(or $(CARGO_TARGET_DIR),target)

.PHONY: run test verify test-faults test-slurm lint bench install setup

run: setup
	cargo build --release --locked
	$(MPIRUN) -n $(RANKS) $(TARGET)/release/vadose run configs/showcase.toml --force $(SOLVER) $(ARGS)

test:
	@sh .ci/setup tests
	cargo test --locked

# The quick suites, and the programs in examples/, in the profile of the tests.
verify: setup
	cargo run --locked -- verify
	cargo run --locked --example wetting_front
	cargo run --locked --example irrigation
	cargo build --locked --example ensemble
	$(MPIRUN) -n 3 $(TARGET)/debug/examples/ensemble

test-faults: setup
	cargo test --locked --test runs -- --ignored interruptions

# Needs root.
test-slurm:
	@sh .ci/setup slurm
	cargo build --locked
	tests/slurm.sh $(TARGET)/debug/vadose

lint:
	@sh .ci/setup shellcheck
	shellcheck -x .ci/run .ci/setup tests/slurm.sh jobs/*.sh jobs/*.sbatch
	cargo fmt --check
	cargo check --locked
	cargo clippy --locked --all-targets -- -D warnings
	RUSTDOCFLAGS=-Dwarnings cargo doc --locked --no-deps --lib

bench: setup
	cargo bench --locked --bench suite -- $(ARGS)

install: setup
	cargo install --locked --path .

setup:
	@sh .ci/setup
