//! Runs one party of a cluster, or a whole cluster on this machine.

fn main() -> std::process::ExitCode {
    baton_party::main()
}
