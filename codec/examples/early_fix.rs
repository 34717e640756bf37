//! Asks for an early fix over LPP, keeps the request beyond its buffer, changes it, and answers it.

use std::time::Duration;

use sostrace_codec::asn1::Encoded;
use sostrace_codec::asn1::bitvec::prelude::*;
use sostrace_codec::gad::{Point, Position};
use sostrace_codec::lpp::{
    EarlyFixReportR12, EcidRequestLocationInformation, Initiator, LppMessage,
    ProvideLocationInformationR9Ies as Fix, RequestLocationInformationR9Ies as Request,
};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The message borrows its bitmap. `Encoded` owns all, so it can be returned.
fn request() -> Result<Encoded<LppMessage<'static>>> {
    let rsrp_and_rsrq = bits![u8, Msb0; 1, 1, 0];
    let mut request = Request::with_early_fix(Duration::from_secs(30), Duration::from_secs(4))?;
    request.ecid_request_location_information =
        Some(EcidRequestLocationInformation::new(rsrp_and_rsrq.into()));
    Ok(Encoded::new(&LppMessage::in_transaction(Initiator::LocationServer, 1, false, request))?)
}

fn main() -> Result<()> {
    let request = request()?.with(|message| {
        message.request_location_information_mut().unwrap().qos_mut().velocity_request = true;
    })?;
    println!("{:?}", request.get());

    let rough = Position::circle(Point::new(48.2085, 16.3731)?, 800.0)?;
    let early = Fix::at(&rough, Some(EarlyFixReportR12::NoMoreMessages))?;
    let answer = Encoded::new(&request.get().reply(false, early))?;

    let fix = *answer.get().provide_location_information().ok_or("no fix")?;
    println!("{answer:?} is an early fix at {}", fix.position()?.ok_or("no estimate")?);
    Ok(())
}
