//! The protocol-IE container, in aligned PER. tshark 4.0 reads these bytes as the tests say.

use sostrace_codec::ap::{Criticality, MessageKind, ProtocolIe};
use sostrace_codec::asn1::{ErrorKind, Octets, Scratch};

use super::*;

#[test]
fn ies_are_written_and_read_by_their_types() {
    use s1ap::ie;
    let mut room = [0; 64];
    let scratch = &mut Scratch::new(&mut room);
    let cell = s1ap::EutranCgi::new([0x00, 0xf1, 0x10], 0x19b01);
    let ies = [
        ProtocolIe::new(ie::MmeUeS1apId, &70_000, scratch).unwrap(),
        ProtocolIe::new(ie::NasPdu, &Octets::new(&[0x07, 0x46]), scratch).unwrap(),
        ProtocolIe::new(ie::EutranCgi, &cell, scratch).unwrap(),
        ProtocolIe::encoded(60_000, Criticality::Ignore, &[0xff]),
    ];
    let pdu =
        s1ap::S1apPdu::new(MessageKind::Initiating, s1ap::procedure::UPLINK_NAS_TRANSPORT, &ies);
    let bytes = pdu.to_vec().unwrap();
    assert_eq!(
        bytes,
        octets(
            "000d4023 000004 00000004 80011170 001a0003 020746 00644008 0000f110 0019b010 ea604001 ff"
        )
    );
    let read = s1ap::S1apPdu::decode(&bytes).unwrap();
    assert_eq!(read, pdu);
    assert_eq!(read.ie(ie::MmeUeS1apId), Ok(Some(70_000)));
    assert_eq!(read.ie(ie::EutranCgi), Ok(Some(cell)));
    assert_eq!(read.ie(ie::Tai), Ok(None));
}

#[test]
fn a_broken_ie_is_an_error_only_when_it_is_asked_for() {
    let bytes = octets("000f4009 000001 00174002 5000");
    let pdu = ranap::RanapPdu::decode(&bytes).unwrap();
    assert_eq!(pdu.procedure_name(), Some("CommonID"));
    let error = pdu.ie(ranap::ie::PermanentNasUeId).unwrap_err();
    assert_eq!(
        (error.path().as_str(), error.kind()),
        ("PermanentNAS-UE-ID.iMSI", ErrorKind::Truncated)
    );
}

#[test]
fn unknown_procedures_private_messages_and_later_kinds_are_kept() {
    for bytes in ["00f04002ffff", "00194002ffff", "8102ffff"].map(octets) {
        let pdu = ranap::RanapPdu::decode(&bytes).unwrap();
        assert_eq!(pdu.opaque, Some(Octets::new(&[0xff, 0xff])));
        assert_eq!(pdu.to_vec().unwrap(), bytes);
    }
}

#[test]
fn an_apdu_is_read_through_three_levels_of_fragments() {
    let apdu: Vec<u8> = (0..150_000).map(|index| (index % 251) as u8).collect();
    let mut room = vec![0; 200_000];
    let ies =
        [ProtocolIe::new(lcsap::ie::Apdu, &(&apdu).into(), &mut Scratch::new(&mut room)).unwrap()];
    let code = lcsap::procedure::CONNECTION_ORIENTED_INFORMATION_TRANSFER;
    let bytes = lcsap::LcsApPdu::new(MessageKind::Initiating, code, &ies).to_vec().unwrap();
    assert_eq!(bytes[..13], octets("000100 c4 000001 000100 c4 c4 00"));
    let pdu = lcsap::LcsApPdu::decode(&bytes).unwrap();
    assert!(pdu.ie(lcsap::ie::Apdu).unwrap().unwrap().to_cow() == apdu);
    assert!(pdu.to_vec().unwrap() == bytes);
}

#[test]
fn ies_that_nest_without_end_hit_the_limit() {
    // An SAI, whose extension is an SAI, and so on.
    let mut value = octets("00 00f110 0001 0002");
    for _ in 0..100 {
        let ies = [ProtocolIe::encoded(58, Criticality::Ignore, &value)];
        value = ranap::Sai::default()
            .with(|own| own.ie_extensions = Some((&ies).into()))
            .to_vec()
            .unwrap();
    }
    assert_eq!(ranap::Sai::trace(&value, |_| {}).unwrap_err().kind(), ErrorKind::Limit);
}
