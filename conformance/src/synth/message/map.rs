//! The MAP location operations, each in a TCAP dialogue of its own.

use sostrace_codec::Codec;
use sostrace_codec::asn1::{ObjectIdentifier, Scratch};
use sostrace_codec::identity::{E164, Octets};
use sostrace_codec::map::{self, *};
use sostrace_codec::tcap::{Component, TcMessage};

use super::{Encoded, ROOM, encoded};
use crate::Protocol;
use crate::synth::call::Call;
use crate::synth::caller::{Place, literal};
use crate::synth::network::Node;

const INVOKE_ID: i8 = 1;
const HIGHEST_PRIORITY: [u8; 1] = [0];

/// An operation that awaits its answer.
pub struct Operation {
    ends: [Node; 2],
    id: [u8; 4],
    code: i64,
    /// It is in the context of the other location operations.
    has_wrong_context: bool,
}

impl Operation {
    fn new(call: &mut Call, ends: [Node; 2], code: i64) -> Self {
        Self { ends, id: call.id().to_be_bytes(), code, has_wrong_context: false }
    }

    fn invoke(self, call: &mut Call, argument: Encoded) -> Self {
        let bytes = argument.and_then(|argument| {
            let (mut room, components) =
                ([0; ROOM], [Component::invoke(INVOKE_ID, self.code, Some(&argument))]);
            let scratch = &mut Scratch::new(&mut room);
            encode(&TcMessage::begin(&self.id, self.context(), &components, scratch)?)
        });
        call.send(self.ends[0], self.ends[1], Protocol::Map, bytes);
        self
    }

    fn context(&self) -> ObjectIdentifier<'static> {
        let is_for_hss = self.code == operation::SEND_ROUTING_INFO_FOR_LCS;
        if is_for_hss != self.has_wrong_context {
            map::GATEWAY_CONTEXT
        } else {
            map::ENQUIRY_CONTEXT
        }
    }

    fn end(&self, component: Component) -> Encoded {
        let (mut room, components) = ([0; ROOM], [component]);
        encode(&TcMessage::end(
            &self.id,
            self.context(),
            &components,
            &mut Scratch::new(&mut room),
        )?)
    }

    fn result(self, call: &mut Call, result: Encoded) {
        let bytes = result.and_then(|result| {
            self.end(Component::return_result(INVOKE_ID, Some((self.code, &result))))
        });
        call.send(self.ends[1], self.ends[0], Protocol::Map, bytes);
    }

    /// Answers with one of the codes in [`map::error`].
    pub fn refuse(self, call: &mut Call, error: i64) {
        let bytes = self.end(Component::return_error(INVOKE_ID, error, None));
        call.send(self.ends[1], self.ends[0], Protocol::Map, bytes);
    }

    /// The result of sendRoutingInfoForLCS.
    pub fn name_node(self, call: &mut Call, node: Node) {
        let (imsi, number) = (call.caller.imsi().map(|imsi| imsi.to_tbcd()), address(call, node));
        let target = SubscriberIdentity::Imsi(borrow(&imsi).unwrap_or_default());
        let mut info = LcsLocationInfo::new(number[..].into());
        info.gprs_node_indicator = node != Node::Msc;
        self.result(call, encode(&RoutingInfoForLcsRes::new(target, info)));
    }

    /// The result of provideSubscriberLocation.
    pub fn locate_at(self, call: &mut Call, place: Place) {
        self.locate_with(call, place, &place.octets());
    }

    /// The same with any octets as the estimate.
    pub fn locate_with(self, call: &mut Call, place: Place, estimate: &[u8]) {
        let mut result = ProvideSubscriberLocationRes::new(estimate.into());
        result.age_of_location_estimate = Some(place.age);
        (result.cell_id_or_sai, result.sai_present) = (Some(area(place)), true);
        self.result(call, encode(&result));
    }

    /// The result of subscriberLocationReport.
    pub fn acknowledge(self, call: &mut Call, esrk: Option<E164>, esrd: Option<E164>) {
        let [esrk, esrd] = [esrk, esrd].map(|key| key.map(E164::to_address_string));
        let mut result = SubscriberLocationReportRes::new();
        (result.na_esrk, result.na_esrd) = (borrow(&esrk), borrow(&esrd));
        self.result(call, encode(&result));
    }
}

fn encode<'a>(value: &impl Codec<'a>) -> Encoded {
    encoded(|buffer| value.encode(buffer))
}

fn borrow(octets: &Option<Octets>) -> Option<sostrace_codec::asn1::Octets<'_>> {
    octets.as_ref().map(|octets| octets[..].into())
}

fn address(call: &Call, node: Node) -> Octets {
    literal::<E164>(&node.number(call.index).to_string()).to_address_string()
}

fn area(place: Place) -> CellGlobalIdOrServiceAreaIdOrLai {
    CellGlobalIdOrServiceAreaIdOrLai::CellGlobalIdOrServiceAreaIdFixedLength(
        place.sai().to_octets(),
    )
}

/// The IMSI and the MSISDN.
fn subscriber(call: &Call) -> [Option<Octets>; 2] {
    [
        call.caller.imsi().map(|imsi| imsi.to_tbcd()),
        call.caller.msisdn().map(E164::to_address_string),
    ]
}

pub fn send_routing_info(call: &mut Call) -> Operation {
    send_routing_info_in(call, false)
}

pub fn send_routing_info_in(call: &mut Call, has_wrong_context: bool) -> Operation {
    let ([_, msisdn], gmlc) = (subscriber(call), address(call, Node::Lrf));
    let target = SubscriberIdentity::Msisdn(borrow(&msisdn).unwrap_or_default());
    let argument = encode(&RoutingInfoForLcsArg::new(gmlc[..].into(), target));
    let query = Operation::new(call, [Node::Lrf, Node::Hss], operation::SEND_ROUTING_INFO_FOR_LCS);
    Operation { has_wrong_context, ..query }.invoke(call, argument)
}

/// A provideSubscriberLocation.
#[derive(Clone, Copy)]
pub struct LocationRequest {
    pub node: Node,
    pub estimate: LocationEstimateType,
    pub client: LcsClientType,
    /// Its last element lacks the octet that its length promises.
    pub is_cut: bool,
    pub has_wrong_context: bool,
}

impl LocationRequest {
    pub fn new(node: Node, estimate: LocationEstimateType) -> Self {
        Self {
            node,
            estimate,
            client: LcsClientType::EmergencyServices,
            is_cut: false,
            has_wrong_context: false,
        }
    }

    pub fn send(self, call: &mut Call) -> Operation {
        let ([imsi, msisdn], gmlc) = (subscriber(call), address(call, Node::Lrf));
        let mut argument =
            ProvideSubscriberLocationArg::new(LocationType::new(self.estimate), gmlc[..].into());
        argument.lcs_client_id = Some(LcsClientId::new(self.client));
        argument.privacy_override = self.client == LcsClientType::EmergencyServices;
        (argument.imsi, argument.msisdn) = (borrow(&imsi), borrow(&msisdn));
        argument.imei = Some(call.caller.imei.to_tbcd());
        argument.lcs_priority = Some(HIGHEST_PRIORITY);
        let mut argument = encode(&argument);
        if let (true, Ok(octets)) = (self.is_cut, &mut argument) {
            octets.pop();
            octets[1] -= 1;
        }
        let request =
            Operation::new(call, [Node::Lrf, self.node], operation::PROVIDE_SUBSCRIBER_LOCATION);
        Operation { has_wrong_context: self.has_wrong_context, ..request }.invoke(call, argument)
    }
}

/// A subscriberLocationReport from the serving node.
pub fn report(call: &mut Call, event: LcsEvent, place: Place, has_estimate: bool) -> Operation {
    let node = call.serving.node;
    let ([imsi, msisdn], number, estimate) =
        (subscriber(call), address(call, node), place.octets());
    let mut argument = SubscriberLocationReportArg::emergency(event, number[..].into());
    (argument.imsi, argument.msisdn) = (borrow(&imsi), borrow(&msisdn));
    let imei =
        if call.breaks("identities-disagree.report") { call.stranger() } else { call.caller }.imei;
    argument.imei = Some(imei.to_tbcd());
    argument.location_estimate = has_estimate.then_some(estimate[..].into());
    if !call.breaks("report-without-area") && !call.breaks("answer-without-location.report") {
        (argument.cell_id_or_sai, argument.sai_present) = (Some(area(place)), true);
    }
    Operation::new(call, [node, Node::Lrf], operation::SUBSCRIBER_LOCATION_REPORT)
        .invoke(call, encode(&argument))
}
