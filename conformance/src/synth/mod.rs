//! Writes captures of emergency calls, correct or with one named fault.
//!
//! The same settings give the same bytes. Memory follows the calls in progress, never the length
//! of the capture.
//!
//! ```
//! use sostrace::capture::{Input, Trace};
//! use sostrace::synth::Synth;
//! use sostrace::{Checker, Profile};
//!
//! let capture = Synth::new("polling")?.fault("ack-missing")?.calls(3).write(Vec::new())?;
//!
//! let mut checker = Checker::new(Profile::default());
//! Trace::open(vec![Input::new("synthetic", std::io::Cursor::new(capture))])?.read(&mut checker)?;
//! let rules: Vec<_> = checker.finish().map(|call| call.findings[0].rule.name()).collect();
//! assert_eq!(rules, ["ack-missing"; 3]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod call;
mod caller;
mod catalogue;
mod drive;
mod flow;
mod message;
mod network;
mod schedule;

use std::io::{self, Write};
use std::ops::RangeInclusive;
use std::time::Duration;

pub use catalogue::{Fault, Flow};
pub use drive::Drive;

use crate::Protocol;
use crate::capture::write::{Format, Options, Writer};
use call::Call;
use catalogue::Kind;
use schedule::{FIRST_CALL, Schedule};

const RATES: RangeInclusive<f64> = 1e-4..=1e6;
const RTP_IN_A_MIX: Duration = Duration::from_secs(1);
/// Small enough to split every INVITE, and every MAP message.
const TCP_SEGMENT: usize = 536;
const SCCP_SEGMENT: usize = 48;

/// Why a capture was not written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SynthError {
    /// No flow has this name.
    #[error("there is no flow `{0}`")]
    UnknownFlow(String),
    /// The flow has no fault of this name.
    #[error("the flow `{flow}` has no fault `{fault}`")]
    #[non_exhaustive]
    UnknownFault {
        /// The name of the flow.
        flow: &'static str,
        /// The name that was asked for.
        fault: String,
    },
    /// A setting is outside its range.
    #[error("the {setting} must be from {} to {}, and is {found}", .range.start(), .range.end())]
    #[non_exhaustive]
    Range {
        /// Which setting.
        setting: &'static str,
        /// What it may be.
        range: RangeInclusive<f64>,
        /// What it is.
        found: f64,
    },
    /// A drive or its route was asked of a flow that has none.
    #[error("the flow `{0}` has no drive; `long-polling` and `long-active` have")]
    NoDrive(&'static str),
    /// One of the encoders refused a message.
    #[error("cannot encode a {protocol} message")]
    #[non_exhaustive]
    Encoding {
        /// The message's protocol.
        protocol: Protocol,
        /// The encoder's error.
        #[source]
        cause: Box<dyn std::error::Error + Send + Sync>,
    },
    /// The output cannot be written.
    #[error("cannot write the capture")]
    Io(#[from] io::Error),
}

fn within(
    setting: &'static str,
    range: RangeInclusive<f64>,
    found: f64,
) -> Result<f64, SynthError> {
    if range.contains(&found) {
        Ok(found)
    } else {
        Err(SynthError::Range { setting, range, found })
    }
}

/// How the messages travel and are captured. The default is IPv4, SIP over UDP, and pcap.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transport {
    /// Every node has an IPv6 address.
    pub ipv6: bool,
    /// SIP goes over TCP, in segments that split its longer messages.
    pub sip_over_tcp: bool,
    /// SCCP carries MAP and RANAP in segments.
    pub segmented_sccp: bool,
    /// Each frame is captured twice, as on a mirror port.
    pub mirror_port: bool,
    /// The file is pcapng.
    pub pcapng: bool,
}

/// The settings of one capture.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Synth {
    flow: &'static Flow,
    fault: Option<&'static Fault>,
    calls: u64,
    seed: u64,
    rate: f64,
    rtp: Duration,
    transport: Transport,
    drive: Drive,
}

impl Synth {
    /// One correct call of the [`Flow`] with this name, with seed 1.
    pub fn new(flow: &str) -> Result<Self, SynthError> {
        let flow = Flow::named(flow).ok_or_else(|| SynthError::UnknownFlow(flow.into()))?;
        Ok(Self {
            flow,
            fault: None,
            calls: 1,
            seed: 1,
            rate: 1.0,
            rtp: if matches!(flow.kind, Kind::Mix) { RTP_IN_A_MIX } else { Duration::ZERO },
            transport: Transport::default(),
            drive: Drive::default(),
        })
    }

    /// Makes every call commit the flow's [`Fault`] with this name, once.
    pub fn fault(self, name: &str) -> Result<Self, SynthError> {
        let unknown = || SynthError::UnknownFault { flow: self.flow.name(), fault: name.into() };
        let fault = self.flow.faults().find(|fault| fault.name == name).ok_or_else(unknown)?;
        Ok(Self { fault: Some(fault), ..self })
    }

    /// Sets the number of emergency calls. Each has a caller of its own.
    pub fn calls(self, calls: u64) -> Self {
        Self { calls, ..self }
    }

    /// Sets the seed of the identities, places and times.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets how many calls begin in a second, as a Poisson process. The default is 1.
    pub fn rate(self, calls_per_second: f64) -> Result<Self, SynthError> {
        Ok(Self { rate: within("call rate", RATES, calls_per_second)?, ..self })
    }

    /// Sets for how long RTP is captured after each answer. The default is none, or 1 s in `mix`.
    pub fn rtp(self, rtp: Duration) -> Self {
        Self { rtp, ..self }
    }

    /// Sets the transport.
    pub fn transport(self, transport: Transport) -> Self {
        Self { transport, ..self }
    }

    /// Sets how the caller of a long call moves, and how the PSAP polls.
    pub fn drive(self, drive: Drive) -> Result<Self, SynthError> {
        self.require_drive()?;
        Ok(Self { drive, ..self })
    }

    /// Writes the capture as a stream, through a buffer of its own, and gives `output` back.
    pub fn write<W: Write>(&self, output: W) -> Result<W, SynthError> {
        let Transport { ipv6, sip_over_tcp, segmented_sccp, mirror_port, pcapng } = self.transport;
        let options = Options {
            format: if pcapng { Format::Pcapng } else { Format::Pcap },
            ipv6,
            sip_segment: sip_over_tcp.then_some(TCP_SEGMENT),
            sccp_segment: segmented_sccp.then_some(SCCP_SEGMENT),
            mirror: mirror_port,
            exported: matches!(self.flow.kind, Kind::Exported(_)),
        };
        Schedule::new(*self, Writer::new(output, options)).run()
    }

    /// Writes the true route of a long call's first caller, as the CSV that
    /// [`Route`](crate::tracking::Route) reads.
    pub fn write_route(&self, output: impl Write) -> Result<(), SynthError> {
        self.require_drive()?;
        Ok(drive::write_route(&mut Call::new(*self, 0, FIRST_CALL), output)?)
    }

    fn require_drive(&self) -> Result<(), SynthError> {
        match self.flow.kind {
            Kind::Long(_) => Ok(()),
            _ => Err(SynthError::NoDrive(self.flow.name())),
        }
    }
}
