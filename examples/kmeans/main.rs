//! k-means over tables that stay with their owners, through Baton's Rust API.
//!
//! ```text
//! cargo run --example kmeans -- simulate 3 examples/kmeans/points-*.csv
//! cargo run --example kmeans -- party 3 peers.toml 1 examples/kmeans/points-1.csv
//! ```

mod protocol;
mod table;

use std::{
    error::Error,
    io::{self, Write},
    process::ExitCode,
};

use baton::{Attack, Noise, Options, PartyId, Simulation};

use crate::protocol::KMeans;

const USAGE: &str = "usage: kmeans simulate CLUSTERS CSV CSV...
       kmeans party CLUSTERS PEERS.toml ID CSV
CLUSTERS runs from 1 to 1000.";

/// A file's text, and the protocol that fits its columns.
fn load(clusters: &str, path: &str) -> Result<(KMeans, String), Box<dyn Error>> {
    let clusters: usize = clusters
        .parse()
        .ok()
        .filter(|k| (1..=1000).contains(k))
        .ok_or(USAGE)?;
    let text: String = baton::read_text(path)?;
    let columns: usize =
        table::points(&text).map_err(|reason| format!("{path}: {reason}"))?[0].len();
    Ok((KMeans { clusters, columns }, text))
}

/// Runs one party for each file, against an adversary with the whole guaranteed budget.
fn simulate(clusters: &str, paths: &[&str]) -> Result<Simulation, Box<dyn Error>> {
    let loaded = paths.iter().map(|path| load(clusters, path));
    let (mut protocols, tables): (Vec<KMeans>, Vec<String>) = loaded.collect::<Result<_, _>>()?;
    let mut noise: Noise = Noise::default();
    noise.adversary = Attack::Mixed;
    Ok(baton::simulate(
        protocols.swap_remove(0),
        &tables,
        &Options::default(),
        &noise,
    )?)
}

/// The centres.
fn run(arguments: &[&str]) -> Result<String, Box<dyn Error>> {
    match *arguments {
        ["simulate", clusters, ref paths @ ..] if paths.len() >= 2 => {
            let mut run: Simulation = simulate(clusters, paths)?;
            eprintln!("{} bits flipped, {} rewinds", run.flips, run.rewinds);
            Ok(run.outputs.swap_remove(0).ok_or("the noise won")?)
        }
        ["party", clusters, peers, id, path] => {
            let (protocol, table): (KMeans, String) = load(clusters, path)?;
            let id: PartyId = PartyId::new(id.parse().map_err(|_| USAGE)?);
            Ok(baton::run_party(protocol, peers, id, Some(&table))?)
        }
        _ => Err(USAGE.into()),
    }
}

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    match run(&arguments).and_then(|centres| Ok(writeln!(io::stdout(), "{centres}")?)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(error.downcast_ref().map_or(2, baton::Error::exit_code))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The sample points lie in pairs on opposite sides of these centres.
    const CENTRES: &str = "[1.500, 2.000] [4.000, 9.500] [8.000, 3.250]";

    #[test]
    fn finds_the_centres_under_noise() {
        let paths = [1, 2, 3].map(|id| {
            format!(
                "{}/examples/kmeans/points-{id}.csv",
                env!("CARGO_MANIFEST_DIR")
            )
        });
        let run = simulate("3", &paths.each_ref().map(String::as_str)).unwrap();
        assert_eq!(run.outputs, vec![Some(CENTRES.to_string()); 3]);
        assert!(run.flips > run.guaranteed_flips / 2, "{run:?}");
    }

    #[test]
    fn reads_tables_as_spreadsheets_save_them() {
        for text in [
            "1.5,-2\n3,4",
            "x;y;\n\"1.5\"; -2;\n;;\n3;4;\n",
            "Survey\n\nx,y\n1.5,-2\n3,4",
            "x\ty\n1.5\t-2\n3\t4",
        ] {
            assert_eq!(
                table::points(text).unwrap(),
                [[1.5, -2.0], [3.0, 4.0]],
                "{text}"
            );
        }
        assert!(
            table::points("x;y\n1,5;2,5\n")
                .unwrap_err()
                .starts_with("line 2: \"1,5\"")
        );
    }
}
