//! Whole TCAP messages by the type of their MAP parameter.

use super::*;
use crate::asn1::{Codec, Encoded, Error};
use crate::tcap::{Begin, Component, DialoguePdu, External, TcMessage};

/// The argument or the result of a location operation.
///
/// ```
/// use sostrace_codec::gad::{Point, Position};
/// use sostrace_codec::identity::E164;
/// use sostrace_codec::map::{LocationEstimateType::CurrentLocation, *};
/// use sostrace_codec::tcap::TcMessage;
///
/// let gmlc: E164 = "999100000001".parse()?;
/// let mut ask = ProvideSubscriberLocationArg::emergency(CurrentLocation, gmlc.into());
/// ask.set_imsi("001010000000001".parse()?);
/// let request = TcMessage::request(&[0, 0, 0, 1], &ask)?;
///
/// let here = Position::circle(Point::new(48.2, 16.37)?, 50.0)?;
/// let answer = request.get().answer(&ProvideSubscriberLocationRes::at(&here.to_octets()?))?;
///
/// let result: ProvideSubscriberLocationRes = answer.get().parameter()?.unwrap();
/// assert!(result.position()?.unwrap().distance_to(&here) < 3.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Parameter<'a>: Codec<'a> {
    /// The code of its [`operation`].
    const OPCODE: i64;
    /// Whether it is the operation's argument, and not its result.
    const IS_ARGUMENT: bool;
}

macro_rules! parameters {
    ($($opcode:ident: $argument:ident, $result:ident;)*) => {$(
        impl<'a> Parameter<'a> for $argument<'a> {
            const OPCODE: i64 = operation::$opcode;
            const IS_ARGUMENT: bool = true;
        }

        impl<'a> Parameter<'a> for $result<'a> {
            const OPCODE: i64 = operation::$opcode;
            const IS_ARGUMENT: bool = false;
        }
    )*};
}

parameters! {
    PROVIDE_SUBSCRIBER_LOCATION: ProvideSubscriberLocationArg, ProvideSubscriberLocationRes;
    SEND_ROUTING_INFO_FOR_LCS: RoutingInfoForLcsArg, RoutingInfoForLcsRes;
    SUBSCRIBER_LOCATION_REPORT: SubscriberLocationReportArg, SubscriberLocationReportRes;
}

type Owned = Encoded<TcMessage<'static>>;

fn holds<'a, P: Parameter<'a>>(component: &Component<'_>) -> bool {
    component.opcode() == Some(P::OPCODE) && component.is_invoke() == P::IS_ARGUMENT
}

fn refused(expected: &str, found: &str) -> Error {
    Error::refused(TcMessage::asn1_type(), "components", expected, found.into())
}

fn operation_of<'a, P: Parameter<'a>>() -> &'static str {
    operation_name(P::OPCODE).unwrap_or_default()
}

impl<'a> TcMessage<'a> {
    /// A Begin that invokes the operation of `argument`, in that operation's context and with the
    /// invoke id 1.
    pub fn request<'p, P: Parameter<'p>>(otid: &[u8], argument: &P) -> Result<Owned, Error> {
        if !P::IS_ARGUMENT {
            return Err(refused("an argument", P::asn1_type().name()));
        }
        Self::invoking(otid, 1, P::OPCODE, &argument.to_vec()?)
    }

    pub(crate) fn invoking(
        otid: &[u8],
        invoke_id: i8,
        opcode: i64,
        argument: &[u8],
    ) -> Result<Owned, Error> {
        let is_routing = opcode == operation::SEND_ROUTING_INFO_FOR_LCS;
        let context = if is_routing { GATEWAY_CONTEXT } else { ENQUIRY_CONTEXT };
        let dialogue = DialoguePdu::request(context).to_vec()?;
        let invoke = [Component::invoke(invoke_id, opcode, Some(argument))];
        Encoded::new(&TcMessage::Begin(Begin {
            otid: otid.into(),
            dialogue_portion: Some(External::structured(&dialogue)),
            components: Some((&invoke).into()),
        }))
    }

    /// The first parameter of type `P` among its components.
    pub fn parameter<P: Parameter<'a>>(&self) -> Result<Option<P>, Error> {
        let Some(component) = self.components().iter().find(holds::<P>) else { return Ok(None) };
        // A result may be left out, and an argument may not.
        let encoding = component.parameter().or(P::IS_ARGUMENT.then_some(&[]));
        encoding.map(P::decode).transpose()
    }

    /// A copy in which `change` has changed the first parameter of type `P`, which must be there.
    pub fn with_parameter<P: Parameter<'a>>(
        &self,
        change: impl FnOnce(&mut P),
    ) -> Result<Owned, Error> {
        let parameter =
            self.parameter::<P>()?.ok_or_else(|| refused(P::asn1_type().name(), "none"))?;
        let encoding = parameter.with(change).to_vec()?;
        let mut components: Vec<Component<'_>> = self.components().iter().collect();
        if let Some(component) = components.iter_mut().find(|own| holds::<P>(own)) {
            *component = component.with_parameter(&encoding);
        }
        Encoded::new(&self.with_components(&components))
    }

    /// The End that returns `result` to this message's first invoke of that operation.
    pub fn answer<'p, P: Parameter<'p>>(&self, result: &P) -> Result<Owned, Error> {
        if P::IS_ARGUMENT {
            return Err(refused("a result", P::asn1_type().name()));
        }
        let id = self.first_invoke_id(Some(P::OPCODE));
        let id =
            id.ok_or_else(|| refused(&format!("an invoke of {}", operation_of::<P>()), "none"))?;
        self.reply(&[Component::return_result(id, Some((P::OPCODE, &result.to_vec()?)))])
    }

    /// The End that answers this message's first invoke with an [`error`] that has no parameter.
    pub fn refuse(&self, error_code: i64) -> Result<Owned, Error> {
        let id = self.first_invoke_id(None).ok_or_else(|| refused("an invoke", "none"))?;
        self.reply(&[Component::return_error(id, error_code, None)])
    }

    fn first_invoke_id(&self, opcode: Option<i64>) -> Option<i8> {
        let mut invokes = self.components().iter().filter(Component::is_invoke);
        invokes.find(|invoke| opcode.is_none() || invoke.opcode() == opcode)?.invoke_id()
    }
}
