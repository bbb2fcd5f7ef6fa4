! Writes each line of `text` to `unit`, through the driver's own Fortran runtime.
! A unit that takes no formatted output loses no message: it goes to standard error.
subroutine hslcompat_write_unit(unit, text, length) bind(c)
  use, intrinsic :: iso_c_binding, only: c_char, c_int, c_new_line, c_size_t
  use, intrinsic :: iso_fortran_env, only: error_unit
  implicit none
  integer(c_int), value :: unit
  integer(c_size_t), value :: length
  character(kind=c_char), intent(in) :: text(length)

  integer(c_size_t) :: first, last
  integer :: status
  character(200) :: reason

  first = 1
  do
    last = first - 1
    do while (last < length)
      if (text(last + 1) == c_new_line) exit
      last = last + 1
    end do
    write (unit, '(*(a))', iostat=status, iomsg=reason) text(first:last)
    if (status /= 0) then
      write (error_unit, '(a, i0, 3a, *(a))', iostat=status) &
        'Unit ', unit, ' (', trim(reason), '): ', text(first:last)
    end if
    first = last + 2
    if (first > length) exit
  end do
  flush (unit, iostat=status)
end subroutine hslcompat_write_unit
