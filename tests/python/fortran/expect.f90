! Assertions for the Fortran test programs.
module expect
  use, intrinsic :: iso_c_binding
  use rarefy
  implicit none
  type(c_ptr) :: solver = c_null_ptr

contains

  subroutine that(holds, what)
    logical, intent(in) :: holds
    character(*), intent(in) :: what
    if (holds) return
    print "(2a)", "failed: ", what
    error stop 1
  end subroutine

  subroutine ok(status)
    integer(c_int32_t), intent(in) :: status
    if (status /= RAREFY_OK) call that(.false., rarefy_message(solver))
  end subroutine

  subroutine refused(status, expected, words)
    integer(c_int32_t), intent(in) :: status, expected
    character(*), intent(in) :: words
    call that(status == expected, "the status for "//words)
    call that(index(rarefy_message(solver), words) > 0, words//" in: "//rarefy_message(solver))
  end subroutine

  subroutine small(errors, allowed, what)
    real(c_double), intent(in) :: errors(:), allowed
    character(*), intent(in) :: what
    if (.not. all(abs(errors) <= allowed)) print *, maxval(abs(errors)), "is above", allowed
    call that(size(errors) > 0 .and. all(abs(errors) <= allowed), what)
  end subroutine
end module
