//! The `sostrace` command.

mod check;
mod completions;
mod cut;
mod decode;
mod each;
mod encode;
mod format;
mod generate;
mod hex_text;
mod input;
mod lines;
mod list;
mod measures;
mod message_input;
mod message_type;
mod model;
mod outcome;
mod pipeline;
mod profile_file;
mod rules;
mod scope;
mod synth;
mod track;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Checks the signalling that locates an emergency caller: SIP, MAP and LPP together.
#[derive(Parser)]
#[command(name = "sostrace", version, after_help = outcome::EXIT_STATUS_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Judge every emergency call in a capture
    Check(check::Arguments),
    /// Print one line for each signalling message in a capture, emergency or not
    List(list::Arguments),
    /// Copy one call's frames into a small capture
    Cut(cut::Arguments),
    /// List the rules, or explain one
    Rules(rules::Arguments),
    /// Write a capture of a correct or a deliberately faulty flow
    Synth(synth::Arguments),
    /// Measure how well each caller in a capture was tracked
    Track(track::Arguments),
    /// Predict how well polling tracks a moving caller
    Model(model::Arguments),
    /// Show a message field by field, or as JSON
    Decode(decode::Arguments),
    /// Turn JSON values from standard input into hexadecimal messages
    Encode(encode::Arguments),
    /// Make MAP, LPP or SIP messages for fuzzing, legal or with one named change each
    Generate(generate::Arguments),
    /// Print a completion script for a shell
    Completions(completions::Arguments),
}

fn main() -> ExitCode {
    outcome::exit_code(match Cli::parse().command {
        Command::Check(arguments) => check::run(&arguments),
        Command::List(arguments) => list::run(&arguments),
        Command::Cut(arguments) => cut::run(&arguments),
        Command::Rules(arguments) => rules::run(&arguments),
        Command::Synth(arguments) => synth::run(&arguments),
        Command::Track(arguments) => track::run(&arguments),
        Command::Model(arguments) => model::run(&arguments),
        Command::Decode(arguments) => decode::run(&arguments),
        Command::Encode(arguments) => encode::run(&arguments),
        Command::Generate(arguments) => generate::run(&arguments),
        Command::Completions(arguments) => completions::run(&arguments),
    })
}
