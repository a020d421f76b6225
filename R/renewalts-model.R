#' The model and its equations
#'
#' Units *renew* from time to time, and the series counts the renewals. This
#' page defines the model that [renewal_fit()] fits and [renewal_model()] and
#' [renewal_open()] build.
#'
#' @section The model:
#' At order p the state \eqn{N_t = (N_{t,0}, \dots, N_{t,p})} counts the units
#' by the steps since they last renewed, the last class holding p or more. The
#' count is \eqn{Y_t = N_{t,0}}. In a step, independently for each class,
#' \deqn{R_{t,j} \sim \mathrm{Binomial}(N_{t-1,j}, h_{t,j+1}), \qquad
#'   Y_t = \sum_{j=0}^p R_{t,j},}{R[t,j] ~ Binomial(N[t-1,j], h[t,j+1]),
#'   Y[t] = sum_j R[t,j],}
#' and the other units grow a step older. The hazards are
#' \deqn{\mathrm{logit}\, h_{t,j} = \mathrm{logit}\, h_j + \eta_t + e_t, \qquad
#'   e_t = \sigma Z_t + W_t.}{logit h[t,j] = logit h[j] + eta[t] + e[t],
#'   e[t] = sigma Z[t] + W[t].}
#' Here \eqn{\eta_t} is the sum of the covariates, harmonics and offset.
#' \eqn{\sigma} is the `shock`, and the \eqn{Z_t} are independent standard
#' normals. The *latent process* \eqn{W_t} is a stationary Gaussian AR(1), with
#' standard deviation `latent_sd` and coefficient `latent_ar`. Both are shared
#' by all units.
#'
#' * **A total that varies.** Before the step, units chosen uniformly leave if
#'   the total falls. If it rises, the newcomers have independent ages from the
#'   equilibrium under \eqn{\mathrm{logit}\, h_j + \eta_t}{logit h[j] + eta[t]}.
#' * **Excess zeros.** With probability `zeros`, independently at each time,
#'   nothing renews or arrives and every unit grows older.
#' * **A random level.** `level_sd` times a standard normal variable is added to
#'   \eqn{\eta_t} throughout a series, independently for each series. The
#'   likelihood of a series is then an integral over that variable.
#' * **No total.** There are p hazards, and a unit that outlives them is gone.
#'   Covariates move only the new units:
#'   \deqn{Y_t = \sum_{j=0}^{p-1} R_{t,j} + A_t, \qquad
#'   A_t \sim \mathrm{Poisson}(\lambda e^{\eta_t + e_t}),}{Y[t] = sum_j R[t,j] +
#'   A[t], A[t] ~ Poisson(lambda exp(eta[t] + e[t])),}
#'   where \eqn{\lambda} is `arrivals` and the hazards are moved by \eqn{e_t}
#'   alone. The exponential of a slope is then a long-run rate ratio. Order 0 is
#'   Poisson regression, and order p the INAR(p) of Alzaid and Al-Osh.
#'
#' @section Gamma shocks and feedback:
#' Both are for counts with no total, and multiply the mean of the arrivals
#' alone. Unlike a log-normal effect, neither has a far tail that can carry a
#' forecast's mean beyond the data.
#'
#' * **A gamma shock** is an independent gamma variable at each time, with mean
#'   1 and variance \eqn{v_t = \sigma^2}{v[t] = sigma^2}. The arrivals are then
#'   negative binomial, and order 0 is [MASS::glm.nb()] with
#'   \eqn{\theta = 1/\sigma^2}{theta = 1/sigma^2}. It goes with excess zeros,
#'   and at order 0 with a latent process.
#' * **Feedback** is the level \eqn{(1 + g A_t) / (1 + g B_t)}{(1 + g A[t]) /
#'   (1 + g B[t])}, where \eqn{g} is the square of `feedback_sd`. \eqn{A_t} sums
#'   the past counts and \eqn{B_t} their long-run means without feedback, each
#'   discounted by `feedback_decay` a step. This
#'   is the posterior mean of a gamma level, as in Harvey and Fernandes (1989).
#'   A gamma shock, even one of 0, then includes the level's own variance:
#'   \eqn{v_t = \sigma^2 + (1 + \sigma^2) g / (1 + g A_t)}{v[t] = sigma^2 +
#'   (1 + sigma^2) g / (1 + g A[t])}.
#' * **A missing count** enters \eqn{A_t} by its mean \eqn{\mu_t}{mu[t]}, the
#'   level times the long-run mean \eqn{m_t}. That leaves a variance \eqn{U_t}
#'   in \eqn{A_t}. With \eqn{w} the decay, \eqn{U_{t+1}}{U[t+1]} is
#'   \eqn{w^2 U_t} after a seen count, and after a missing one
#'   \deqn{w \left(w + \frac{2 g m_t}{1 + g B_t}\right) U_t + \mu_t +
#'   v_t \mu_t^2.}{w (w + 2 g m[t] / (1 + g B[t])) U[t] + mu[t] + v[t] mu[t]^2.}
#'   Under a gamma shock, \eqn{1 + v_t} is multiplied by
#'   \eqn{1 + g^2 U_t / (1 + g A_t)^2}. This rule matches two moments, and is
#'   not the exact sum over the missing count. Missing counts at the end of the
#'   data are simulated as steps of the forecast.
#'
#' At order 0 with a constant mean, feedback settles to the INGARCH(1, 1) of
#' Ferland, Latour and Oraichi (2006). A large \eqn{g} gives exponential
#' smoothing, a decay of 0 a regression on the last count, and a decay of 1 a
#' level that never forgets. Feedback goes with a gamma shock or none, and
#' with no other effect.
#'
#' @section The first time:
#' With `init = "stationary"`, \eqn{N_1} has the chain's stationary distribution
#' under the hazards of the first time. Without a shock that is multinomial,
#' with the probability of age j in proportion to the chance of living that
#' long.
#'
#' With `init = "frozen"`, the ages before the first step have the equilibrium
#' that the first time's hazards and arrivals, \eqn{e_1} included, would have if
#' they held for ever. That is multinomial, or with no total independent Poisson
#' given the first shock. It is the only start for a varying total, no total, a
#' latent process, excess zeros or a random level. The two starts agree at order
#' 0, and when there is no shock or latent process. Simulation and the
#' likelihood use the same start.
#'
#' @references
#' The construction and its ARMA form: Koshkin, S. and Cui, Y. (2011). Binomial
#' ARMA count series from renewal processes. \doi{10.48550/arXiv.1112.4554}
#'
#' Superposed renewals as a time series: Blight, P. A. (1989). Time series
#' formed from the superposition of discrete renewal processes. *Journal of
#' Applied Probability* 26, 189-195.
#'
#' Cui, Y. and Lund, R. (2009). A new look at time series of counts.
#' *Biometrika* 96, 781-792.
#'
#' Order 1 with a total: McKenzie, E. (1985). Some simple models for discrete
#' variate time series. *Water Resources Bulletin* 21, 645-650.
#'
#' No total: Alzaid, A. A. and Al-Osh, M. (1990). An integer-valued pth-order
#' autoregressive structure (INAR(p)) process. *Journal of Applied Probability*
#' 27, 314-324.
#'
#' Feedback: Harvey, A. C. and Fernandes, C. (1989). Time series models for
#' count or qualitative observations. *Journal of Business and Economic
#' Statistics* 7, 407-417.
#'
#' Ferland, R., Latour, A. and Oraichi, D. (2006). Integer-valued GARCH process.
#' *Journal of Time Series Analysis* 27, 923-942.
#'
#' A random number of units: Lund, R. and Livsey, J. (2016). Renewal-based count
#' time series. In *Handbook of Discrete-Valued Time Series*, CRC Press.
#'
#' Periodic lifetimes: Fralix, B., Livsey, J. and Lund, R. (2012). Renewal
#' sequences with periodic dynamics. *Probability in the Engineering and
#' Informational Sciences* 26, 1-15.
#' @name renewalts-model
NULL
