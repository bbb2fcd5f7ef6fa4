! The body of `receive`, for each type of `array` and `source`.
type(slot), intent(in) :: from
integer, intent(inout) :: status

if (from%type == absent .or. status /= 0) return
allocate (array(from%count), stat=status)
if (status /= 0) return
call c_f_pointer(transfer(from%value, c_null_ptr), source, [from%count])
array(:) = source
