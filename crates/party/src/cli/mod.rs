//! The command line.

mod examples;
mod tips;

use std::process::ExitCode;

use baton_job::{Failure, LogArgs, warn_of_lost_text};
use baton_report::output;
use baton_report::progress::Stderr;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use clap_complete::Shell;

use crate::commands::{bridge, check, clear_journals, init, local, plan, run, sim, sweep};
use crate::stopping::{self, Stopper};

/// Runs a multi-party protocol to the right output over links that flip bits.
///
/// With --id, this is one party of a cluster. To see a whole cluster at work, try `party local`.
#[derive(Debug, Parser)]
#[command(
    name = "party",
    version,
    after_help = examples::PARTY,
    override_usage = "party --id <ID> [--peers <FILE>] [OPTIONS]\n       party <COMMAND> [OPTIONS]",
    arg_required_else_help = true,
    subcommand_negates_reqs = true
)]
struct Cli {
    #[command(flatten)]
    log: LogArgs,
    /// End with the process that holds stdin, for the Python package
    #[arg(long, global = true, hide = true)]
    until_stdin_closes: bool,
    #[command(flatten)]
    party: Option<run::Args>,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Run real party processes and the noisy proxy here, and check their outputs
    #[command(after_help = examples::LOCAL)]
    Local(local::Args),
    /// Run the same code in one process; the same seed gives the same run
    #[command(after_help = examples::SIM)]
    Sim(sim::Args),
    /// Print a job's cost and guarantee, and run nothing
    ///
    /// It takes every flag of `local` and `sim`, and ignores those that do not change the plan.
    #[command(after_help = examples::PLAN)]
    Plan(plan::Args),
    /// Write a cluster that is ready to run: peers.toml, inputs and certificates
    #[command(after_help = examples::INIT)]
    Init(init::Args),
    /// Run a protocol without noise, and report what would break it
    #[command(after_help = examples::CHECK)]
    Check(check::Args),
    /// Measure success against noise for several schemes, as CSV and SVG
    Sweep(sweep::Args),
    /// Carry TCP connections over a serial port or a radio that flips, loses and adds bytes
    #[command(after_help = examples::BRIDGE)]
    Bridge(bridge::Args),
    /// Remove the journals of a Compose cluster's last run, unless it is still going on
    #[command(hide = true, after_help = examples::CLEAR_JOURNALS)]
    ClearJournals(clear_journals::Args),
    /// Print a shell's completion script
    #[command(after_help = examples::COMPLETIONS)]
    Completions {
        /// The shell that will load it
        shell: Shell,
    },
}

/// Runs the `party` program.
pub fn main() -> ExitCode {
    let matches = Cli::command().try_get_matches();
    let matches = matches.unwrap_or_else(|error| tips::with_tip(error).exit());
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let _log = cli.log.init(|| Stderr);
    // The command was split before there was a log.
    let flags = matches.subcommand().map(|(_, flags)| flags);
    let commands = flags.and_then(|flags| flags.try_get_raw("exec").ok()?);
    for command in commands.into_iter().flatten() {
        warn_of_lost_text(&command.to_string_lossy());
    }
    match dispatch(cli) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}

fn dispatch(cli: Cli) -> Result<(), Failure> {
    let live = cli.log.is_live();
    let stopper = Stopper::new(match cli.command {
        Some(Command::Local(_)) => |_| local::interrupted(),
        _ => stopping::by_signal,
    })?;
    if cli.until_stdin_closes {
        stopping::when_stdin_closes()?;
    }
    let command = match (cli.party, cli.command) {
        (Some(party), None) => return run::run(&party, live),
        (None, Some(command)) => command,
        _ => {
            return Err(Failure::input(
                "give either --id or a command, and put a command's flags after its name",
            ));
        }
    };
    match command {
        Command::Local(args) => local::run(args, cli.log, stopper),
        Command::Sim(args) => sim::run(args, live),
        Command::Plan(args) => plan::run(args),
        Command::Init(args) => init::run(args),
        Command::Check(args) => check::run(&args),
        Command::Sweep(args) => sweep::run(&args, live),
        Command::Bridge(args) => bridge::run(args, live, stopper),
        Command::ClearJournals(args) => clear_journals::run(&args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "party", &mut script);
            output::print(&String::from_utf8_lossy(&script))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_has_examples_and_they_parse() {
        let root = Cli::command();
        root.clone().debug_assert();
        for command in root.get_subcommands().chain([&root]) {
            let help = command
                .get_after_help()
                .map(ToString::to_string)
                .unwrap_or_default();
            let help = help.replace("\\\n", " ");
            let examples: Vec<_> = help
                .lines()
                .filter(|it| it.starts_with("  party "))
                .collect();
            assert!(!examples.is_empty(), "{} has none", command.get_name());
            for example in examples {
                let words = shlex::split(example).unwrap();
                let words = words.into_iter().take_while(|word| word != ">");
                if let Err(error) = Cli::try_parse_from(words) {
                    panic!("{example}\n{error}");
                }
            }
        }
    }
}
