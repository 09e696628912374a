//! What each release promised, and every later one must keep. Additions are free.
//!
//! The binaries of dcc6761 wrote `fixtures`, and those of each later release the folder of its
//! name, so do not write them again with a later version. The exceptions are their inputs `and.txt`,
//! `every-key/` and the Python files, and `flags.txt`, which lists what their `--help` showed.
//! Each line of a `.jsonl` file holds a command, its exit code and what it printed.

mod api;
mod clusters;
mod flags;
mod python;
mod recording;
mod results;
