//! k-means over tables that stay with their owners, through Baton's Rust API.
//!
//! ```text
//! cargo run --example kmeans -- simulate 3 x,y examples/kmeans/points-*.csv
//! cargo run --example kmeans -- party 3 x,y peers.toml 1 examples/kmeans/points-1.csv
//! ```

mod protocol;
mod table;

use std::error::Error;
use std::io::{self, Write};
use std::process::ExitCode;

use baton::{Attack, Noise, Options, PartyId, Simulation};

use crate::protocol::KMeans;

const USAGE: &str = "usage: kmeans simulate CLUSTERS COLUMN,... CSV CSV...
       kmeans party CLUSTERS COLUMN,... PEERS.toml ID CSV
CLUSTERS runs from 1 to 1000.";

fn protocol(clusters: &str, columns: &str) -> Result<KMeans, &'static str> {
    Ok(KMeans {
        clusters: clusters
            .parse()
            .ok()
            .filter(|k| (1..=1000).contains(k))
            .ok_or(USAGE)?,
        columns: columns.split(',').map(String::from).collect(),
    })
}

/// A file's text, checked here so that an error can name the file.
fn load(protocol: &KMeans, path: &str) -> Result<String, Box<dyn Error>> {
    let text = baton::read_text(path)?;
    table::points(&text, &protocol.columns).map_err(|reason| format!("{path}: {reason}"))?;
    Ok(text)
}

/// Runs one party for each file, against an adversary with the whole guaranteed budget.
fn simulate(protocol: KMeans, paths: &[&str]) -> Result<Simulation, Box<dyn Error>> {
    let tables = paths
        .iter()
        .map(|path| load(&protocol, path))
        .collect::<Result<Vec<_>, _>>()?;
    let mut noise = Noise::default();
    noise.adversary = Attack::Mixed;
    Ok(baton::simulate(
        protocol,
        &tables,
        &Options::default(),
        &noise,
    )?)
}

/// The centres.
fn run(arguments: &[&str]) -> Result<String, Box<dyn Error>> {
    match *arguments {
        ["simulate", clusters, columns, ref paths @ ..] => {
            let mut run = simulate(protocol(clusters, columns)?, paths)?;
            eprintln!("{} bits flipped, {} rewinds", run.flips, run.rewinds);
            Ok(run.outputs.swap_remove(0).ok_or("the noise won")?)
        }
        ["party", clusters, columns, peers, id, path] => {
            let protocol = protocol(clusters, columns)?;
            let table = load(&protocol, path)?;
            let id: PartyId = PartyId::new(id.parse().map_err(|_| USAGE)?);
            Ok(baton::run_party(protocol, peers, id, Some(&table))?)
        }
        _ => Err(USAGE.into()),
    }
}

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let arguments: Vec<_> = arguments.iter().map(String::as_str).collect();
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
        let run = simulate(
            protocol("3", "x,y").unwrap(),
            &paths.each_ref().map(String::as_str),
        )
        .unwrap();
        assert_eq!(run.outputs, vec![Some(CENTRES.to_string()); 3]);
        assert!(run.flips > run.guaranteed_flips / 2, "{run:?}");
    }

    #[test]
    fn reads_tables_as_spreadsheets_save_them() {
        let points = |text| table::points(text, &["x".into(), "y".into()]);
        for text in [
            "name,Y,X\n\"a, b\",-2,1.5\nc,4,3",
            "x;y;\n\"1.5\"; -2;\n;;\n3;4;\n",
            "Survey\n\nx\ty\n1.5\t-2\n3\t4",
        ] {
            assert_eq!(points(text).unwrap(), [[1.5, -2.0], [3.0, 4.0]], "{text}");
        }
        assert!(
            points("x;y\n1,5;2,5\n")
                .unwrap_err()
                .starts_with("line 2: \"1,5\"")
        );
        assert!(points("1,2\n").unwrap_err().contains("add a header"));
    }
}
