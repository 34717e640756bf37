//! Asks for a location over MAP, answers as the SGSN would, and changes a field on the way.

use sostrace_codec::gad::{Point, Position};
use sostrace_codec::identity::E164;
use sostrace_codec::map::LocationEstimateType::CurrentLocation;
use sostrace_codec::map::{
    ProvideSubscriberLocationArg as Ask, ProvideSubscriberLocationRes as Found,
};
use sostrace_codec::tcap::TcMessage;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let gmlc: E164 = "999100000001".parse()?;
    let mut ask = Ask::emergency(CurrentLocation, gmlc.into());
    ask.set_imsi("001010000000001".parse()?).set_msisdn("999200000001".parse()?);
    let request = TcMessage::request(&[0, 0, 0, 1], &ask)?;

    let request = request.get().with_parameter(|ask: &mut Ask| ask.lcs_priority = Some([0]))?;

    let asked: Ask = request.get().parameter()?.ok_or("no location request")?;
    println!("asked for {:?} with priority {:?}", asked.imsi()?, asked.lcs_priority);
    let shape = Position::circle(Point::new(48.2085, 16.3731)?, 50.0)?.to_octets()?;
    let answer =
        request.get().answer(Found::at(&shape).set_service_area("001-01-1001-028D".parse()?))?;

    let found: Found = answer.get().parameter()?.ok_or("no result")?;
    println!("found at {} in {:?}", found.position()?.ok_or("no estimate")?, found.service_area()?);
    Ok(())
}
