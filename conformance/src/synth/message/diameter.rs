//! Diameter requests and their answers.

use std::net::IpAddr;

use sostrace_codec::carrier::{Bcd, Error};
use sostrace_codec::diameter::{Application, AvpCode, AvpWriter, Command, Header};

use super::encoded;
use crate::Protocol;
use crate::synth::call::Call;
use crate::synth::caller::Caller;
use crate::synth::network::{DOMAIN, Node};

const SUCCESS: u32 = 2001;
const NO_STATE_MAINTAINED: u32 = 1;

pub type Written = Result<(), Error>;

/// A request that awaits its answer.
#[derive(Clone)]
pub struct DiameterTransaction {
    ends: [Node; 2],
    header: Header,
    session: String,
}

impl DiameterTransaction {
    /// Sends a request with the AVPs that all have, and then with `own`.
    pub fn request(
        call: &mut Call,
        ends: [Node; 2],
        (application, command): (Application, Command),
        own: impl FnOnce(&mut AvpWriter) -> Written,
    ) -> Self {
        let session = format!("{};{};{}", ends[0].host(), call.now.as_secs(), call.id());
        Self { ends, header: Header::request(application, command, 0, 0), session }
            .follow(call, command, own)
    }

    /// Sends the next request of the same session.
    pub fn follow(
        self,
        call: &mut Call,
        command: Command,
        own: impl FnOnce(&mut AvpWriter) -> Written,
    ) -> Self {
        let (id, ends) = (call.id(), self.ends);
        let exchange =
            Self { header: Header::request(self.header.application, command, id, !id), ..self };
        exchange.send(call, exchange.header, ends, |avps| {
            avps.text(AvpCode::DESTINATION_HOST, &ends[1].host())?;
            avps.text(AvpCode::DESTINATION_REALM, DOMAIN)?;
            own(avps)
        });
        exchange
    }

    pub fn answer(self, call: &mut Call, own: impl FnOnce(&mut AvpWriter) -> Written) {
        self.send(call, self.header.answer(), [self.ends[1], self.ends[0]], |avps| {
            avps.u32(AvpCode::RESULT_CODE, SUCCESS)?;
            own(avps)
        });
    }

    /// Answers with one of 3GPP's result codes.
    pub fn refuse(self, call: &mut Call, code: u32) {
        self.send(call, self.header.answer(), [self.ends[1], self.ends[0]], |avps| {
            avps.group(AvpCode::EXPERIMENTAL_RESULT, |result| {
                result.u32(AvpCode::VENDOR_ID, AvpCode::VENDOR_3GPP)?;
                result.u32(AvpCode::EXPERIMENTAL_RESULT_CODE, code)
            })
        });
    }

    fn send(
        &self,
        call: &mut Call,
        header: Header,
        [from, to]: [Node; 2],
        own: impl FnOnce(&mut AvpWriter) -> Written,
    ) {
        let bytes = encoded(|buffer| {
            header.encode(buffer, |avps| {
                avps.text(AvpCode::SESSION_ID, &self.session)?;
                avps.group(AvpCode::VENDOR_SPECIFIC_APPLICATION_ID, |id| {
                    id.u32(AvpCode::VENDOR_ID, AvpCode::VENDOR_3GPP)?;
                    id.u32(AvpCode::AUTH_APPLICATION_ID, header.application.0)
                })?;
                avps.u32(AvpCode::AUTH_SESSION_STATE, NO_STATE_MAINTAINED)?;
                avps.text(AvpCode::ORIGIN_HOST, &from.host())?;
                avps.text(AvpCode::ORIGIN_REALM, DOMAIN)?;
                own(avps)
            })
        });
        call.send(from, to, Protocol::Diameter, bytes);
    }
}

/// The IMSI and the MSISDN of a caller who has a SIM.
pub fn subscriber(avps: &mut AvpWriter, caller: &Caller) -> Written {
    caller.sim.iter().try_for_each(|sim| {
        avps.text(AvpCode::USER_NAME, sim.imsi.as_str())?;
        avps.digits(AvpCode::MSISDN, Bcd::new(sim.msisdn.as_str()))
    })
}

/// The handset's address, as Rx gives it.
pub fn framed_address(avps: &mut AvpWriter, handset: IpAddr) -> Written {
    match handset {
        IpAddr::V4(ip) => avps.octets(AvpCode::FRAMED_IP_ADDRESS, &ip.octets()),
        IpAddr::V6(ip) => {
            avps.octets(AvpCode::FRAMED_IPV6_PREFIX, &[&[0, 128], &ip.octets()[..]].concat())
        }
    }
}
