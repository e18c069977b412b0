! A small Euler code that knows nothing of Rarefy: MUSCL-Hancock with the MC limiter and the HLL flux.
! Its arithmetic is that of c-examples/muscl.h, operation for operation.
module muscl
  use, intrinsic :: iso_fortran_env, only: dp => real64
  implicit none
  private
  public :: dp, euler, shock_tube, fill_ghosts, euler_step

  ! [begin arrays]
  type :: euler
    integer :: cells
    real(dp) :: dx, gamma
    real(dp), allocatable :: q(:, :)     ! (3, -1:cells + 2): density, momentum, energy
    real(dp), allocatable :: flux(:, :)  ! (3, 0:cells): through each face, integrated over the last step
  end type
  ! [end arrays]

contains

  ! `cells` cells, after the `first`, of a tube on [0, 1]. The states are density, velocity and pressure.
  type(euler) function shock_tube(left, right, gamma, dx, first, cells) result(e)
    real(dp), intent(in) :: left(3), right(3), gamma, dx
    integer, intent(in) :: first, cells
    integer :: i
    e%cells = cells
    e%dx = dx
    e%gamma = gamma
    allocate (e%q(3, -1:cells + 2), e%flux(3, 0:cells), source=0.0_dp)
    do i = 1, cells
      e%q(:, i) = conserved(gamma, merge(left, right, (first + i - 0.5_dp) * dx < 0.5_dp))
    end do
  end function

  pure function conserved(gamma, w) result(q)
    real(dp), intent(in) :: gamma, w(3)
    real(dp) :: q(3)
    q = [w(1), w(1) * w(2), w(3) / (gamma - 1) + 0.5_dp * (w(1) * w(2)) * w(2)]
  end function

  pure function primitive(gamma, q) result(w)
    real(dp), intent(in) :: gamma, q(3)
    real(dp) :: w(3)
    w = [q(1), q(2) / q(1), (gamma - 1) * (q(3) - 0.5_dp * q(2) * (q(2) / q(1)))]
  end function

  elemental real(dp) function limited_slope(back, ahead)
    real(dp), intent(in) :: back, ahead
    limited_slope = sign(min(0.5_dp * abs(back + ahead), 2 * min(abs(back), abs(ahead))), back)
    if (back * ahead <= 0) limited_slope = 0
  end function

  ! The primitive state at the left (side = -1) or right (+1) face of cell i, after half of dt.
  pure function face_state(e, i, side, dt) result(face)
    type(euler), intent(in) :: e
    integer, intent(in) :: i, side
    real(dp), intent(in) :: dt
    real(dp) :: face(3), w(3), d(3), change(3)
    w = primitive(e%gamma, e%q(:, i))
    d = limited_slope(w - primitive(e%gamma, e%q(:, i - 1)), primitive(e%gamma, e%q(:, i + 1)) - w)
    associate (rho => w(1), u => w(2), p => w(3))
      change = [u * d(1) + rho * d(2), u * d(2) + d(3) / rho, u * d(3) + e%gamma * p * d(2)]
    end associate
    face = w + 0.5_dp * (side * d - dt / e%dx * change)
  end function

  pure function hll_flux(gamma, l, r) result(flux)
    real(dp), intent(in) :: gamma, l(3), r(3)
    real(dp) :: flux(3), ql(3), qr(3), fl(3), fr(3), cl, cr, sl, sr
    ql = conserved(gamma, l)
    qr = conserved(gamma, r)
    fl = [ql(2), ql(2) * l(2) + l(3), (ql(3) + l(3)) * l(2)]
    fr = [qr(2), qr(2) * r(2) + r(3), (qr(3) + r(3)) * r(2)]
    cl = sqrt(gamma * l(3) / l(1))
    cr = sqrt(gamma * r(3) / r(1))
    sl = min(0.0_dp, l(2) - cl, r(2) - cr)
    sr = max(0.0_dp, l(2) + cl, r(2) + cr)
    flux = (sr * fl - sl * fr + sl * sr * (qr - ql)) / (sr - sl)
  end function

  ! Zero-gradient ends.
  subroutine fill_ghosts(e)
    type(euler), intent(inout) :: e
    e%q(:, -1:0) = spread(e%q(:, 1), 2, 2)
    e%q(:, e%cells + 1:) = spread(e%q(:, e%cells), 2, 2)
  end subroutine

  ! The ghost cells must be filled.
  subroutine euler_step(e, dt)
    type(euler), intent(inout) :: e
    real(dp), intent(in) :: dt
    integer :: i
    do i = 0, e%cells
      e%flux(:, i) = hll_flux(e%gamma, face_state(e, i, +1, dt), face_state(e, i + 1, -1, dt)) * dt
    end do
    do i = 1, e%cells
      e%q(:, i) = e%q(:, i) - (e%flux(:, i) - e%flux(:, i - 1)) / e%dx
    end do
  end subroutine
end module
