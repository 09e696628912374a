# shellcheck shell=bash disable=SC2034
# What the scripts that build Baton as a user would have in common. They source it in the checkout.

checkout=$PWD
CARGO_TARGET_DIR=$(realpath -m "${CARGO_TARGET_DIR:-target}")
export CARGO_TARGET_DIR

# The crates that a release publishes.
read -ra crates < <(cargo metadata --no-deps --format-version 1 | python3 -c '
import json, sys

print(*[it["name"] for it in json.load(sys.stdin)["packages"] if it["publish"] is None])')

# Baton's crates are compiled anew wherever they lie, and these flags make that quick. Their
# dependencies keep the dev profile, so each is compiled once. .ci/compose covers --release.
unoptimised=()
for name in "${crates[@]}"; do unoptimised+=(--config "profile.dev.package.$name.opt-level=0"); done

# Puts the binaries that the tests have built into debug/, or builds them.
build_binaries() {
    (cd "$checkout" && cargo build --quiet --locked --workspace --test processes)
}
