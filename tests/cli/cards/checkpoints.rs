//! The forms that weights come in, whole and damaged.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use safetensors::Dtype;
use safetensors::tensor::TensorView;

use super::model::{Model, predictions};
use super::torch::{self, Object};

fn dict<const N: usize>(entries: [(&str, Object); N]) -> Object {
    Object::Dict(entries.map(|(key, value)| (key.to_owned(), value)).into())
}

fn safetensors(model: &Model, kind: Dtype, encode: fn(f32) -> Vec<u8>) -> Vec<u8> {
    let bytes = model.tensors.values().map(|(_, values)| values.iter().copied().flat_map(encode));
    let bytes: Vec<Vec<u8>> = bytes.map(Iterator::collect).collect();
    let views = model.tensors.iter().zip(&bytes);
    let views = views
        .map(|((name, it), bytes)| (name, TensorView::new(kind, it.0.clone(), bytes).unwrap()));
    safetensors::serialize(views, None).unwrap()
}

fn every_format(model: &Model) -> [Vec<u8>; 3] {
    let plain = model.state_dict("");
    let single = safetensors(model, Dtype::F32, |value| value.to_le_bytes().into());
    [torch::zip(&plain), torch::legacy(&plain), single]
}

#[test]
fn wrapped_and_nested_weights_load() {
    let mut model = Model::sage();
    let expected = model.load().unwrap();
    let moments = dict([("0", dict([("exp_avg", Object::Tensor(vec![1], vec![f32::NAN]))]))]);
    let training = dict([
        ("epoch", Object::Int(7)),
        ("optimizer", dict([("state", moments)])),
        ("model_state_dict", model.state_dict("module.")),
    ]);
    let deeper = dict([("run", dict([("net", model.state_dict("_orig_mod.module."))]))]);
    let wrapped = [torch::zip(&training), torch::legacy(&training), torch::zip(&deeper)];
    for file in every_format(&model).iter().chain(&wrapped) {
        assert_eq!(model.load_from(file).unwrap(), expected);
    }

    let two = torch::zip(&dict([
        ("ema", model.state_dict("x.")),
        ("model", model.state_dict("module.")),
    ]));
    assert!(model.load_from(&two).unwrap_err().to_string().contains(r#"["ema", "model"]"#));
    model.card =
        format!("state_dict = \"model\"\n{}", model.card.replace("key = \"", "key = \"module."));
    assert_eq!(model.load_from(&two).unwrap(), expected);
}

#[test]
fn every_floating_point_type_loads() {
    let mut model = Model::sage();
    // Odd sixteenths are exact in all four, and none is zero.
    for value in model.tensors.values_mut().flat_map(|(_, values)| values) {
        *value = (*value * 8.0).round() / 8.0 + 0.0625;
    }
    let half = |value: f32| {
        let bits = value.to_bits();
        let magnitude = ((bits & 0x7fff_ffff) >> 13) - ((127 - 15) << 10);
        ((bits >> 31 << 15 | magnitude) as u16).to_le_bytes().into()
    };
    let expected = predictions(&model.load().unwrap());
    for file in [
        safetensors(&model, Dtype::F64, |value| f64::from(value).to_le_bytes().into()),
        safetensors(&model, Dtype::BF16, |value| value.to_le_bytes()[2..].into()),
        safetensors(&model, Dtype::F16, half),
    ] {
        assert_eq!(predictions(&model.load_from(&file).unwrap()), expected);
    }
    let integers = safetensors(&model, Dtype::I8, |_| vec![1]);
    assert!(model.load_from(&integers).unwrap_err().to_string().contains("not floating-point"));
}

#[test]
fn loading_runs_no_code() {
    let model = Model::sage();
    let witness = model.path("witness");
    let call = Object::Call("os\nmkdir\n", witness.display().to_string());
    let loaded =
        model.load_from(&torch::zip(&dict([("hook", call), ("net", model.state_dict(""))])));
    assert!(!witness.exists());
    assert_eq!(loaded.unwrap(), model.load().unwrap());
}

#[test]
fn a_truncated_checkpoint_is_an_error() {
    let model = Model::sage();
    for file in every_format(&model) {
        for length in (0..file.len()).step_by(7) {
            let message = model.load_from(&file[..length]).unwrap_err().to_string();
            assert!(message.contains("net.pt"), "{message}");
        }
    }
}

#[test]
fn an_intact_file_is_never_called_corrupt() {
    let model = Model::sage();
    let cases: [(&[u8], &str); 4] = [
        (&torch::zip(&dict([("epoch", Object::Int(1))])), "no tensors"),
        (&[b"PK\x05\x06", &[0; 18][..]].concat(), "not one from torch.save"),
        (b"\x80\x02}.", "plain pickle"),
        (b"\x89HDF\r\n\x1a\n", "does not begin like"),
    ];
    for (file, expected) in cases {
        let message = model.load_from(file).unwrap_err().to_string();
        assert!(message.contains(expected) && !message.contains("corrupt"), "{message}");
    }
}

/// `MOLBRANCH_FUZZ_CASES` lengthens the run.
fn mutants(original: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    let cases = std::env::var("MOLBRANCH_FUZZ_CASES").map_or(300, |cases| cases.parse().unwrap());
    let mut rng = ChaCha8Rng::seed_from_u64(4);
    (0..cases).map(move |_| {
        let mut bytes = original.to_vec();
        for _ in 0..rng.random_range(1..4) {
            let [at, other] = [(); 2].map(|()| rng.random_range(0..bytes.len()));
            match rng.random_range(0..5) {
                0 => bytes[at] = rng.random(),
                1 => bytes[at] ^= 1 << rng.random_range(0..8),
                2 => bytes[at] = bytes[other],
                3 => bytes.insert(at, bytes[other]),
                _ => _ = bytes.remove(at),
            }
        }
        bytes
    })
}

#[test]
fn damage_never_panics_and_a_zip_never_loads_wrong() {
    let model = Model::sage();
    let expected = model.load().unwrap();
    for (format, file) in every_format(&model).iter().enumerate() {
        // The other two formats have no checksum.
        let loaded = mutants(file).filter_map(|mutant| model.load_from(&mutant).ok());
        assert!(loaded.into_iter().all(|network| format > 0 || network == expected));
    }
}

#[test]
fn a_damaged_card_is_an_error_that_names_a_file() {
    let model = Model::sage();
    model.load().unwrap();
    for mutant in mutants(model.card.as_bytes()) {
        std::fs::write(model.path("net.toml"), mutant).unwrap();
        if let Err(error) = molbranch::network::Network::load(model.path("net.toml")) {
            assert!(matches!(error, molbranch::Error::File { .. }), "{error}");
        }
    }
}
