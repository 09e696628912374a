//! What version 0.1.0 released, and every later one must keep. Additions are free.
//!
//! Its binaries wrote `fixtures`, so do not write those again with a later version. The exceptions
//! are their inputs `and.txt` and `every-key/`, and `flags.txt`, which lists what their `--help`
//! showed. Each line of a `.jsonl` file holds a command, its exit code and what it printed.

mod api;
mod clusters;
mod flags;
mod recording;
mod results;
