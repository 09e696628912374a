//! Configs, circuits and inputs as Windows editors save them, and with mistakes.

use std::fs;

use crate::support::{Cluster, Process, party};

const CIRCUIT: &str = include_str!("../../examples/greater8.txt");

/// UTF-16 with a byte-order mark, CRLF, tabs, blank lines and no last newline.
fn as_saved(text: &str) -> Vec<u8> {
    let text = format!(
        "\u{feff}\r\n{}",
        text.trim_end().replace(' ', "\t").replace('\n', "\r\n\r\n")
    );
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[test]
fn a_cluster_runs_from_such_files() {
    let cluster = Cluster::new(2, "circuit = 'circuit.txt'");
    let peers = cluster.write();
    let text = fs::read_to_string(&peers).unwrap();
    let text = text
        .replace("id = 1\n", "id = 1\ninput_file = 'a.txt'\n")
        .replace("id = 2\n", "id = 2\ninput = 170\n");
    fs::write(&peers, as_saved(&text)).unwrap();
    fs::write(cluster.dir().join("circuit.txt"), as_saved(CIRCUIT)).unwrap();
    fs::write(cluster.dir().join("a.txt"), as_saved("0XAB")).unwrap();
    for process in [1, 2].map(|id| Process::spawn(party(&format!("--id {id} --peers")).arg(&peers)))
    {
        assert_eq!(process.wait().expect(0, &[]).stdout, "0x1\n");
    }
}

#[test]
fn a_mistake_exits_with_2_and_names_the_file_the_line_and_the_fix() {
    let cluster = Cluster::new(2, "protocol = 'chase'\nlenght = 5");
    cluster
        .start(1)
        .wait()
        .expect(2, &[".toml, line 3", "did you mean `length`?"]);

    fs::write(cluster.dir().join("good.txt"), CIRCUIT).unwrap();
    fs::write(
        cluster.dir().join("huge.txt"),
        CIRCUIT.replacen("33", "1000000000000", 1),
    )
    .unwrap();
    fs::write(cluster.dir().join("wide.txt"), "256\n").unwrap();
    for (flags, words) in [
        (
            "--circuit huge.txt",
            ["huge.txt, line 1", "split the circuit"],
        ),
        (
            "--circuit good.txt --input 1=1 --input 2=@wide.txt",
            ["wide.txt: party 2", "below 2^8"],
        ),
    ] {
        Process::run(party(&format!("sim {flags}")).current_dir(cluster.dir())).expect(2, &words);
    }
}
