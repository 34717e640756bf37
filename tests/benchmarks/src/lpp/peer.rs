//! TS 37.355 Release 18 for rasn, whose compiler cannot read the module.
//!
//! Every type that the benchmark's messages pass through has all its members and extension groups.
//! A member that they leave out is [`Unused`], which makes rasn's values smaller than they would be.

use rasn::prelude::*;

#[derive(AsnType, Decode, Encode, Debug, PartialEq)]
#[rasn(automatic_tags)]
pub struct Unused {}

macro_rules! asn1 {
    ($kind:tt $($item:item)*) => {$(
        #[derive(AsnType, Decode, Encode, Debug, PartialEq)]
        #[rasn $kind]
        $item
    )*};
}

asn1! { (automatic_tags)
    pub struct Message {
        pub transaction_id: Option<TransactionId>,
        pub end_transaction: bool,
        pub sequence_number: Option<u8>,
        pub acknowledgement: Option<Acknowledgement>,
        pub body: Option<Body>,
    }

    #[non_exhaustive]
    pub struct TransactionId {
        pub initiator: Initiator,
        pub number: u8,
    }

    pub struct Acknowledgement {
        pub requested: bool,
        pub indicator: Option<u8>,
    }

    pub struct RequestLocationInformation {
        pub critical_extensions: RequestExtensions,
    }

    pub struct ProvideLocationInformation {
        pub critical_extensions: ProvideExtensions,
    }

    #[non_exhaustive]
    pub struct Request {
        pub common: Option<CommonRequest>,
        pub gnss: Option<GnssRequest>,
        pub otdoa: Option<Unused>,
        pub ecid: Option<Unused>,
        pub epdu: Option<Unused>,
        #[rasn(extension_addition_group)]
        pub r13: Option<Unused>,
        #[rasn(extension_addition_group)]
        pub r16: Option<Unused>,
    }

    #[non_exhaustive]
    pub struct CommonRequest {
        pub information_type: InformationType,
        pub triggered_reporting: Option<Unused>,
        pub periodical_reporting: Option<Unused>,
        pub additional_information: Option<Unused>,
        pub qos: Option<Qos>,
        pub environment: Option<Unused>,
        pub coordinate_types: Option<Unused>,
        pub velocity_types: Option<Unused>,
        #[rasn(extension_addition_group)]
        pub size_limit: Option<Unused>,
        #[rasn(extension_addition_group)]
        pub segmentation: Option<Unused>,
        #[rasn(extension_addition_group)]
        pub r17: Option<Unused>,
        #[rasn(extension_addition_group)]
        pub r18: Option<Unused>,
    }

    #[non_exhaustive]
    pub struct Qos {
        pub horizontal_accuracy: Option<Accuracy>,
        pub vertical_request: bool,
        pub vertical_accuracy: Option<Accuracy>,
        pub response_time: Option<ResponseTime>,
        pub velocity_request: bool,
        #[rasn(extension_addition_group)]
        pub r14: Option<Unused>,
        #[rasn(extension_addition_group)]
        pub r15: Option<Unused>,
    }

    #[non_exhaustive]
    pub struct Accuracy {
        #[rasn(value("0..=127"))]
        pub accuracy: u8,
        #[rasn(value("0..=100"))]
        pub confidence: u8,
    }

    #[non_exhaustive]
    pub struct ResponseTime {
        #[rasn(value("1..=128"))]
        pub time: u8,
        #[rasn(extension_addition_group)]
        pub r12: Option<EarlyFixTime>,
        #[rasn(extension_addition_group)]
        pub r15: Option<Unused>,
    }

    pub struct EarlyFixTime {
        #[rasn(value("1..=128"))]
        pub time: Option<u8>,
    }

    #[non_exhaustive]
    pub struct GnssRequest {
        pub instructions: GnssInstructions,
    }

    #[non_exhaustive]
    pub struct GnssInstructions {
        pub methods: GnssBitmap,
        pub fine_time: bool,
        pub adr: bool,
        pub multi_frequency: bool,
        pub assistance: bool,
        #[rasn(extension_addition_group)]
        pub r15: Option<Unused>,
        #[rasn(extension_addition_group)]
        pub r17: Option<Unused>,
    }

    #[non_exhaustive]
    pub struct GnssBitmap {
        #[rasn(size("1..=16"))]
        pub ids: BitString,
    }

    #[non_exhaustive]
    pub struct Provide {
        pub common: Option<CommonProvide>,
        pub gnss: Option<Unused>,
        pub otdoa: Option<OtdoaProvide>,
        pub ecid: Option<Unused>,
        pub epdu: Option<Unused>,
        #[rasn(extension_addition_group)]
        pub r13: Option<Unused>,
        #[rasn(extension_addition_group)]
        pub r16: Option<Unused>,
    }

    #[non_exhaustive]
    pub struct CommonProvide {
        pub estimate: Option<Coordinates>,
        pub velocity: Option<Unused>,
        pub error: Option<Unused>,
        #[rasn(extension_addition_group)]
        pub r12: Option<EarlyFixGroup>,
        #[rasn(extension_addition_group)]
        pub r13: Option<Unused>,
        #[rasn(extension_addition_group)]
        pub r14: Option<Unused>,
        #[rasn(extension_addition_group)]
        pub r17: Option<Unused>,
    }

    pub struct EarlyFixGroup {
        pub report: Option<EarlyFixReport>,
    }

    pub struct Ellipsoid {
        pub latitude_sign: LatitudeSign,
        #[rasn(value("0..=8388607"))]
        pub latitude: u32,
        #[rasn(value("-8388608..=8388607"))]
        pub longitude: i32,
        pub altitude_direction: AltitudeDirection,
        #[rasn(value("0..=32767"))]
        pub altitude: u16,
        #[rasn(value("0..=127"))]
        pub semi_major: u8,
        #[rasn(value("0..=127"))]
        pub semi_minor: u8,
        #[rasn(value("0..=179"))]
        pub orientation: u8,
        #[rasn(value("0..=127"))]
        pub uncertainty_altitude: u8,
        #[rasn(value("0..=100"))]
        pub confidence: u8,
    }

    #[non_exhaustive]
    pub struct OtdoaProvide {
        pub measurements: Option<Measurements>,
        pub error: Option<Unused>,
        #[rasn(extension_addition_group)]
        pub r14: Option<Unused>,
    }

    #[non_exhaustive]
    pub struct Measurements {
        #[rasn(size("10"))]
        pub frame_number: BitString,
        #[rasn(value("0..=503"))]
        pub cell: u16,
        pub global_cell: Option<Unused>,
        pub earfcn: Option<u16>,
        pub quality: Option<Quality>,
        #[rasn(size("1..=24"))]
        pub neighbours: SequenceOf<Neighbour>,
        #[rasn(extension_addition_group)]
        pub v9a0: Option<Unused>,
        #[rasn(extension_addition_group)]
        pub r14: Option<Unused>,
        #[rasn(extension_addition_group)]
        pub r15: Option<Unused>,
    }

    #[non_exhaustive]
    pub struct Neighbour {
        #[rasn(value("0..=503"))]
        pub cell: u16,
        pub global_cell: Option<Unused>,
        pub earfcn: Option<u16>,
        #[rasn(value("0..=12711"))]
        pub rstd: u16,
        pub quality: Quality,
        #[rasn(extension_addition_group)]
        pub v9a0: Option<Unused>,
        #[rasn(extension_addition_group)]
        pub r14: Option<Unused>,
        #[rasn(extension_addition_group)]
        pub r15: Option<Unused>,
    }

    #[non_exhaustive]
    pub struct Quality {
        #[rasn(size("2"))]
        pub resolution: BitString,
        #[rasn(size("5"))]
        pub value: BitString,
        #[rasn(size("3"))]
        pub samples: Option<BitString>,
    }
}

asn1! { (choice, automatic_tags)
    pub enum Body {
        C1(BodyC1),
        MessageClassExtension(Unused),
    }

    pub enum BodyC1 {
        RequestCapabilities(Unused),
        ProvideCapabilities(Unused),
        RequestAssistanceData(Unused),
        ProvideAssistanceData(Unused),
        RequestLocationInformation(RequestLocationInformation),
        ProvideLocationInformation(ProvideLocationInformation),
        Abort(Unused),
        Error(Unused),
        Spare7(()), Spare6(()), Spare5(()), Spare4(()),
        Spare3(()), Spare2(()), Spare1(()), Spare0(()),
    }

    pub enum RequestExtensions { C1(RequestC1), Future(Unused) }

    pub enum RequestC1 { R9(Request), Spare3(()), Spare2(()), Spare1(()) }

    pub enum ProvideExtensions { C1(ProvideC1), Future(Unused) }

    pub enum ProvideC1 { R9(Provide), Spare3(()), Spare2(()), Spare1(()) }

    #[non_exhaustive]
    pub enum Coordinates {
        Point(Unused),
        Circle(Unused),
        Ellipse(Unused),
        Polygon(Unused),
        PointWithAltitude(Unused),
        Ellipsoid(Ellipsoid),
        Arc(Unused),
    }
}

asn1! { (enumerated)
    #[derive(Clone, Copy)]
    #[non_exhaustive]
    pub enum Initiator { LocationServer, TargetDevice }

    #[derive(Clone, Copy)]
    #[non_exhaustive]
    pub enum InformationType {
        EstimateRequired,
        MeasurementsRequired,
        EstimatePreferred,
        MeasurementsPreferred,
        #[rasn(extension_addition)]
        BothRequired,
    }

    #[derive(Clone, Copy)]
    pub enum EarlyFixReport { NoMoreMessages, MoreMessagesOnTheWay }

    #[derive(Clone, Copy)]
    pub enum LatitudeSign { North, South }

    #[derive(Clone, Copy)]
    pub enum AltitudeDirection { Height, Depth }
}
