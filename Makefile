# Every target first installs what is missing; see .ci/setup.

export PATH := $(HOME)/.cargo/bin:$(PATH)
RANKS ?= 2
# These let Open MPI start in a container, as root and with fewer cores than ranks.
MPIRUN ?= mpirun --allow-run-as-root --oversubscribe
TARGET := $(or $(CARGO_TARGET_DIR),target)

.PHONY: run test lint bench install setup

run: setup
	cargo build --release --locked
	$(MPIRUN) -n $(RANKS) $(TARGET)/release/vadose run configs/showcase.toml --force $(ARGS)

test: setup
	cargo test --locked

lint: setup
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
