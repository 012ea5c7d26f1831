//! The mean van Genuchten parameters of the twelve USDA soil textures, from Carsel and Parrish (1988).

#[derive(Clone, Copy)]
pub(crate) struct Texture {
    pub name: &'static str,
    pub residual_water_content: f64,
    pub porosity: f64,
    /// Van Genuchten's α [1/cm].
    pub alpha: f64,
    /// Van Genuchten's n.
    pub n: f64,
    /// The saturated hydraulic conductivity [cm/day].
    pub conductivity: f64,
}

const fn texture(
    name: &'static str,
    residual_water_content: f64,
    porosity: f64,
    alpha: f64,
    n: f64,
    conductivity: f64,
) -> Texture {
    Texture { name, residual_water_content, porosity, alpha, n, conductivity }
}

#[rustfmt::skip]
pub(crate) const TEXTURES: [Texture; 12] = [
    //      name               θ_r    θ_s   α      n     K_s
    texture("sand",            0.045, 0.43, 0.145, 2.68, 712.8),
    texture("loamy sand",      0.057, 0.41, 0.124, 2.28, 350.2),
    texture("sandy loam",      0.065, 0.41, 0.075, 1.89, 106.1),
    texture("loam",            0.078, 0.43, 0.036, 1.56, 24.96),
    texture("silt",            0.034, 0.46, 0.016, 1.37, 6.0),
    texture("silt loam",       0.067, 0.45, 0.020, 1.41, 10.8),
    texture("sandy clay loam", 0.100, 0.39, 0.059, 1.48, 31.44),
    texture("clay loam",       0.095, 0.41, 0.019, 1.31, 6.24),
    texture("silty clay loam", 0.089, 0.43, 0.010, 1.23, 1.68),
    texture("sandy clay",      0.100, 0.38, 0.027, 1.23, 2.88),
    texture("silty clay",      0.070, 0.36, 0.005, 1.09, 0.48),
    texture("clay",            0.068, 0.38, 0.008, 1.09, 4.8),
];
