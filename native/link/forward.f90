! What the generated routines use to hand their arguments to Python and take results back.
module hslcompat_bridge
  use, intrinsic :: iso_c_binding, only: c_associated, c_bool, c_char, c_f_pointer, c_int, &
                                         c_int64_t, c_null_char, c_null_ptr, c_ptr
  use, intrinsic :: iso_fortran_env, only: int32, int64, real32, real64
  implicit none
  private
  public :: slot, describe, forward, receive, release, report
  public :: c_associated, c_null_char, c_null_ptr, c_ptr, int32, int64, real32, real64

  ! One argument; see bridge.h. slot(k) holds the scalar k.
  type, bind(c) :: slot
    integer(c_int64_t) :: address
    integer(c_int64_t) :: count = 0
    integer(c_int64_t) :: stride = 0
  end type slot

  interface
    ! Assumed rank takes both x(*) and x(1:n:2) as they are, and knows a length where there is one.
    subroutine describe(out, array) bind(c, name='hslcompat_describe')
      import :: slot
      type(slot), intent(out) :: out
      type(*), optional, target :: array(..)
    end subroutine describe

    ! Calls the Python handler of `label`, which is looked up once and saved in `handler`.
    ! After an exception the result is false and the traceback is on `unit`, or on standard error
    ! if that is negative. `held` keeps allocatable results alive until `release`.
    logical(c_bool) function forward(handler, label, slots, count, unit, held) &
      bind(c, name='hslcompat_forward')
      import :: c_bool, c_char, c_int, c_ptr, slot
      type(c_ptr), intent(inout) :: handler
      character(kind=c_char), intent(in) :: label(*)
      type(slot), intent(inout) :: slots(*)
      integer(c_int), value :: count, unit
      type(c_ptr), intent(out), optional :: held
    end function forward

    subroutine release(held) bind(c, name='hslcompat_release')
      import :: c_ptr
      type(c_ptr), value :: held
    end subroutine release

    ! Writes a message of the bridge's own to `unit`, unless that is negative.
    subroutine report(unit, text) bind(c, name='hslcompat_report')
      import :: c_char, c_int
      integer(c_int), value :: unit
      character(kind=c_char), intent(in) :: text(*)
    end subroutine report
  end interface

  ! Makes an allocatable array a copy of the result in a slot, or deallocates it if there is none.
  ! Once `status` is not zero, it only deallocates.
  interface receive
    module procedure receive_int32, receive_int64, receive_real32, receive_real64
  end interface receive

contains

  recursive subroutine receive_int32(from, array, status)
    integer(int32), allocatable, intent(out) :: array(:)
    integer(int32), pointer :: source(:)
    include 'receive.inc'
  end subroutine receive_int32

  recursive subroutine receive_int64(from, array, status)
    integer(int64), allocatable, intent(out) :: array(:)
    integer(int64), pointer :: source(:)
    include 'receive.inc'
  end subroutine receive_int64

  recursive subroutine receive_real32(from, array, status)
    real(real32), allocatable, intent(out) :: array(:)
    real(real32), pointer :: source(:)
    include 'receive.inc'
  end subroutine receive_real32

  recursive subroutine receive_real64(from, array, status)
    real(real64), allocatable, intent(out) :: array(:)
    real(real64), pointer :: source(:)
    include 'receive.inc'
  end subroutine receive_real64
end module hslcompat_bridge
