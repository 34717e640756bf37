//! A GMLC's side of active reporting: it asks an SGSN to report, answers each report, and ends the
//! reporting. A few lines at the end stand in for the SGSN.

use std::collections::HashMap;
use std::error::Error;

use sostrace_codec::Codec;
use sostrace_codec::asn1::Encoded;
use sostrace_codec::identity::{E164, Imsi, Sai};
use sostrace_codec::map::LocationEstimateType::{
    self, InitiateActiveReport, TerminateActiveReport,
};
use sostrace_codec::map::{
    self, LcsEvent, ProvideSubscriberLocationArg, SubscriberLocationReportArg,
    SubscriberLocationReportRes,
};
use sostrace_codec::tcap::TcMessage;

type Result<T> = std::result::Result<T, Box<dyn Error>>;
type Tcap = Encoded<TcMessage<'static>>;

struct Gmlc {
    number: E164,
    last_transaction: u32,
    /// The callers who are being tracked, each with the latest service area.
    callers: HashMap<Imsi, Option<Sai>>,
}

impl Gmlc {
    fn start(&mut self, caller: Imsi) -> Result<Tcap> {
        self.callers.insert(caller, None);
        self.ask(caller, InitiateActiveReport)
    }

    fn stop(&mut self, caller: Imsi) -> Result<Tcap> {
        self.callers.remove(&caller);
        self.ask(caller, TerminateActiveReport)
    }

    fn ask(&mut self, caller: Imsi, wanted: LocationEstimateType) -> Result<Tcap> {
        self.last_transaction += 1;
        let mut request = ProvideSubscriberLocationArg::emergency(wanted, self.number.into());
        request.set_imsi(caller);
        Ok(TcMessage::request(&self.last_transaction.to_be_bytes(), &request)?)
    }

    /// Takes a message from the SGSN, and gives the answer if it is a report.
    fn receive(&mut self, bytes: &[u8]) -> Result<Option<Tcap>> {
        let message = TcMessage::decode(bytes)?;
        let Some(report) = message.parameter::<SubscriberLocationReportArg>()? else {
            return Ok(None);
        };
        let tracked = report.imsi()?.and_then(|caller| self.callers.get_mut(&caller));
        let answer = match (tracked, report.lcs_event, report.service_area()?) {
            (None, ..) => message.refuse(map::error::UNKNOWN_SUBSCRIBER),
            (_, LcsEvent::ActiveReporting, None) => message.refuse(map::error::DATA_MISSING),
            (Some(latest), _, area) => {
                *latest = area.or(*latest);
                message.answer(&SubscriberLocationReportRes::new())
            }
        };
        Ok(Some(answer?))
    }
}

fn main() -> Result<()> {
    let caller = "001010000000001".parse()?;
    let mut gmlc =
        Gmlc { number: "999100000001".parse()?, last_transaction: 0, callers: HashMap::new() };
    println!("start:  {:?}", gmlc.start(caller)?);
    for area in ["001-01-1001-0001", "001-01-1001-0002"] {
        gmlc.receive(report(caller, area.parse()?)?.as_bytes())?;
        println!("report: {:?}", gmlc.callers[&caller]);
    }
    println!("stop:   {:?}", gmlc.stop(caller)?);

    let late = gmlc.receive(report(caller, "001-01-1001-0003".parse()?)?.as_bytes())?;
    let error = late.and_then(|end| end.get().components().iter().next()?.error_code());
    println!("late:   {:?}", error.and_then(map::error_name));
    Ok(())
}

/// What the SGSN sends when the caller enters `area`.
fn report(caller: Imsi, area: Sai) -> Result<Tcap> {
    let sgsn: E164 = "999100000002".parse()?;
    let mut report = SubscriberLocationReportArg::active_report(sgsn.into(), area.to_octets());
    report.set_imsi(caller);
    Ok(TcMessage::request(&area.sac().to_be_bytes(), &report)?)
}
