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
    let table = table::read(&text, &protocol.columns).map_err(|why| format!("{path}: {why}"))?;
    if let Some(note) = table.note {
        eprintln!("warning: {path}: {note}; write them like -1234.5 to leave no doubt");
    }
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

    fn points(text: &str) -> Result<Vec<table::Point>, String> {
        table::read(text, &["x".into(), "y".into()]).map(|table| table.points)
    }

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
    fn a_row_whose_cells_have_shifted_is_refused() {
        for text in [
            "x,y\n1,200,3,400",
            "x,y\n1,5,2,25",
            "x,y,\n1,5,2",
            "x,y,name\n1,200,3,Ann",
        ] {
            let reason = points(text).unwrap_err();
            assert!(reason.starts_with("line 2 has"), "{reason}");
        }
        assert!(points("x,y\n,2").unwrap_err().contains("empty"));
        assert!(points("x,y,X\n1,2,3").unwrap_err().contains("twice"));
    }

    #[test]
    fn reads_tables_as_spreadsheets_save_them() {
        for text in [
            "name,Y,X\n\"a, b\",-2,1.5\nc,4,3",
            "x;y;\n\"1.5\"; -2;\n;;\n3;4;\n",
            "Survey\n\nx\ty\n1.5\t-2\n3\t4",
            "x,y,note\n1.5,-2\n3,4,far, and high",
            "x;y\n1,5;-2\n3,000;4",
        ] {
            assert_eq!(points(text).unwrap(), [[1.5, -2.0], [3.0, 4.0]], "{text}");
        }
        for text in [
            "x,y\n\"1,200\",3",
            "x;y\n1\u{a0}200;3",
            "x;y\n1.200;3,0",
            "x;y\n1,200;3.0",
        ] {
            assert_eq!(points(text).unwrap(), [[1200.0, 3.0]], "{text}");
        }
        for text in ["x;y\n1,500;2\n", "x;y\n1,5;2.5\n"] {
            assert!(points(text).unwrap_err().starts_with("line 2: \"1,5"));
        }
        assert!(points("1,2\n").unwrap_err().contains("add a header"));
    }
}
