//! `sostrace synth`.

use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use sostrace::synth::{Drive, Flow, Synth, Transport};
use sostrace::tracking::{Model, Polling};

use crate::model::polling_parser;
use crate::outcome::{Outcome, Status};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Arguments {
    /// The flow to write; `--list` names them
    #[arg(required_unless_present = "list")]
    flow: Option<String>,
    /// List the flows with their faults, or those of FLOW
    #[arg(long, conflicts_with_all = ["output", "fault"])]
    list: bool,
    /// Where to write the capture; `-` is standard output
    #[arg(short, long, value_name = "FILE", required_unless_present = "list")]
    output: Option<PathBuf>,
    /// The fault that each call makes
    #[arg(long, value_name = "NAME")]
    fault: Option<String>,
    /// How many emergency calls to write
    #[arg(long, value_name = "N", default_value_t = 1)]
    calls: u64,
    /// The same seed gives the same bytes
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Calls that begin in a second, on average
    #[arg(long, value_name = "R", default_value_t = 1.0)]
    call_rate: f64,
    /// Capture RTP for this long after each answer [default: 1 in `mix`, else 0]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    rtp: Option<Duration>,
    #[command(flatten)]
    transport: TransportArguments,
    #[command(flatten)]
    drive: DriveArguments,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Transport")]
struct TransportArguments {
    /// Give every node an IPv6 address
    #[arg(long)]
    ipv6: bool,
    /// Send SIP over TCP, in small segments
    #[arg(long)]
    sip_over_tcp: bool,
    /// Send MAP and RANAP in SCCP segments
    #[arg(long)]
    segmented_sccp: bool,
    /// Capture each frame twice
    #[arg(long)]
    mirror_port: bool,
    /// Write pcapng, as for a FILE that ends in `.pcapng`
    #[arg(long)]
    pcapng: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "The drive of `long-polling` and `long-active`")]
struct DriveArguments {
    /// Write the caller's true route to this CSV file, for `track --route`
    #[arg(long, value_name = "FILE")]
    route: Option<PathBuf>,
    /// Service areas that the caller passes through [default: 100]
    #[arg(long, value_name = "N")]
    stays: Option<u32>,
    /// Mean residence time 1/μ [default: 60]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    mean_stay: Option<Duration>,
    /// Variance of the Gamma residence time, in units of 1/μ² [default: 1]
    #[arg(long, value_name = "V")]
    variance: Option<f64>,
    /// Queries for each mean residence time (λ in units of μ) [default: 1]
    #[arg(long, value_name = "R")]
    poll_rate: Option<f64>,
    /// How the PSAP spaces its queries [default: exponential]
    #[arg(long, value_parser = polling_parser())]
    polling: Option<Polling>,
}

impl DriveArguments {
    /// The drive, if any of its options is given.
    fn drive(&self) -> Result<Option<Drive>> {
        let Self {
            route: None,
            stays: None,
            mean_stay: None,
            variance: None,
            poll_rate: None,
            polling: None,
        } = self
        else {
            let polling = self.polling.unwrap_or(Polling::Exponential);
            let model =
                Model::new(self.poll_rate.unwrap_or(1.0), self.variance.unwrap_or(1.0), polling)?;
            let mean_stay = self.mean_stay.unwrap_or(Drive::MEAN_STAY);
            return Ok(Some(Drive::new(model, self.stays.unwrap_or(Drive::STAYS), mean_stay)?));
        };
        Ok(None)
    }
}

fn seconds(text: &str) -> Result<Duration> {
    Ok(Duration::try_from_secs_f64(text.parse()?)?)
}

pub fn run(arguments: &Arguments) -> Outcome {
    let (Some(flow), Some(output)) = (&arguments.flow, &arguments.output) else {
        return list(arguments.flow.as_deref());
    };
    let synth = settings(arguments, flow, output)?;
    if let Some(route) = &arguments.drive.route {
        if arguments.calls != 1 {
            bail!("a route is one caller's, so --route needs --calls 1");
        }
        if route == output {
            bail!("the route and the capture cannot both go to {}", route.display());
        }
        synth.write_route(create(route)?).with_context(|| route.display().to_string())?;
    }
    if output == Path::new("-") && io::stdout().is_terminal() {
        bail!("a capture is binary; write it to a file or a pipe");
    }
    synth.write(create(output)?).with_context(|| output.display().to_string())?.flush()?;
    Ok(Status::Success)
}

fn settings(arguments: &Arguments, flow: &str, output: &Path) -> Result<Synth> {
    let options = &arguments.transport;
    let mut transport = Transport::default();
    transport.ipv6 = options.ipv6;
    transport.sip_over_tcp = options.sip_over_tcp;
    transport.segmented_sccp = options.segmented_sccp;
    transport.mirror_port = options.mirror_port;
    transport.pcapng = options.pcapng || output.extension().is_some_and(|own| own == "pcapng");

    let mut synth = Synth::new(find(flow)?.name())?.transport(transport);
    synth = synth.calls(arguments.calls).seed(arguments.seed).rate(arguments.call_rate)?;
    if let Some(fault) = &arguments.fault {
        synth = synth
            .fault(fault)
            .map_err(|error| anyhow!("{error}; {}", where_to_find(flow, fault)))?;
    }
    if let Some(rtp) = arguments.rtp {
        synth = synth.rtp(rtp);
    }
    if let Some(drive) = arguments.drive.drive()? {
        synth = synth.drive(drive)?;
    }
    Ok(synth)
}

fn find(name: &str) -> Result<&'static Flow> {
    Flow::named(name)
        .with_context(|| format!("there is no flow `{name}`; `sostrace synth --list` names them"))
}

fn where_to_find(flow: &str, fault: &str) -> String {
    let others = Flow::all().filter(|other| other.faults().any(|own| own.name() == fault));
    match &others.map(Flow::name).collect::<Vec<_>>()[..] {
        [] => format!("`sostrace synth --list {flow}` names its faults"),
        others => format!("it is a fault of {}", others.join(", ")),
    }
}

fn create(path: &Path) -> Result<Box<dyn Write>> {
    if path == Path::new("-") {
        return Ok(Box::new(io::stdout().lock()));
    }
    Ok(Box::new(File::create(path).with_context(|| format!("cannot write {}", path.display()))?))
}

fn list(only: Option<&str>) -> Outcome {
    let flows = match only {
        Some(name) => vec![find(name)?],
        None => Flow::all().collect(),
    };
    let mut out = BufWriter::new(io::stdout().lock());
    for flow in flows {
        writeln!(out, "{:<24} {}", flow.name(), flow.summary())?;
        for fault in flow.faults() {
            writeln!(
                out,
                "  {:<36} {:<14} {}",
                fault.name(),
                fault.step(),
                fault.rule().summary()
            )?;
        }
    }
    out.flush()?;
    Ok(Status::Success)
}
