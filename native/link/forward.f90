! What the generated routines use to hand their arguments to Python and take results back.
module hslcompat_bridge
  use, intrinsic :: iso_c_binding, only: c_char, c_f_pointer, c_int, c_int64_t, c_null_char, &
                                         c_null_ptr, c_ptr
  use, intrinsic :: iso_fortran_env, only: int32, int64, real32, real64
  implicit none
  private
  public :: slot, describe, entries, forward, invert, receive, release, report
  public :: c_null_char, c_null_ptr, c_ptr, int32, int64, real32, real64

  integer, parameter, public :: scalar = -1, absent = -2

  ! One argument or result; see bridge.h. slot(k) holds the scalar k.
  type, bind(c) :: slot
    integer(c_int64_t) :: value = 0
    integer(c_int64_t) :: type = scalar
    integer(c_int64_t) :: count = 0
    integer(c_int64_t) :: stride = 0
  end type slot

  interface
    ! Assumed rank takes both x(*) and x(1:n:2) as they are, and knows a length where there is one.
    ! Where there is none, `promised` is believed. `type` is NumPy's number for the elements' type.
    subroutine describe(out, type, array, promised) bind(c, name='hslcompat_describe')
      import :: c_int, c_int64_t, slot
      type(slot), intent(out) :: out
      integer(c_int), value :: type
      type(*), optional, target :: array(..)
      integer(c_int64_t), intent(in), optional :: promised
    end subroutine describe

    ! ptr(n + 1) - ptr(1), for integers of `size` bytes, or 0 if there is no such element.
    integer(c_int64_t) function entries(ptr, n, size) bind(c, name='hslcompat_entries')
      import :: c_int, c_int64_t, slot
      type(slot), intent(in) :: ptr
      integer(c_int64_t), value :: n
      integer(c_int), value :: size
    end function entries

    ! Calls the Python handler of `label`, which is looked up once and saved in `handler`. Returns
    ! the number of results, which replace the first slots; `held` keeps them until `release`.
    ! After an exception it returns -1, and the traceback is on `unit`, or on standard error if
    ! that is negative.
    integer(c_int) function forward(handler, label, slots, count, unit, held) &
      bind(c, name='hslcompat_forward')
      import :: c_char, c_int, c_int64_t, c_ptr, slot
      type(c_ptr), intent(inout) :: handler
      character(kind=c_char), intent(in) :: label(*)
      type(slot), intent(inout) :: slots(*)
      integer(c_int), value :: count
      integer(c_int64_t), value :: unit
      type(c_ptr), intent(out), optional :: held
    end function forward

    subroutine release(held) bind(c, name='hslcompat_release')
      import :: c_ptr
      type(c_ptr), value :: held
    end subroutine release

    ! Writes a message of the bridge's own to `unit`, unless that is negative.
    subroutine report(unit, text) bind(c, name='hslcompat_report')
      import :: c_char, c_int64_t
      integer(c_int64_t), value :: unit
      character(kind=c_char), intent(in) :: text(*)
    end subroutine report
  end interface

  ! Makes an allocatable array a copy of the result in a slot, or deallocates it if there is none.
  ! Once `status` is not zero, it only deallocates.
  interface receive
    module procedure receive_int32, receive_int64, receive_real32, receive_real64
  end interface receive

  interface invert
    module procedure invert_int32, invert_int64
  end interface invert

contains

  pure recursive subroutine invert_int32(permutation, inverse)
    integer(int32), intent(in) :: permutation(:)
    integer(int32), intent(out) :: inverse(:)
    include 'invert.inc'
  end subroutine invert_int32

  pure recursive subroutine invert_int64(permutation, inverse)
    integer(int64), intent(in) :: permutation(:)
    integer(int64), intent(out) :: inverse(:)
    include 'invert.inc'
  end subroutine invert_int64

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
