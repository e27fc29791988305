# ThreadSanitizer must report PROGRAM's late read, and nothing when the read is inside its guard.

foreach(reclamation IN ITEMS defer synchronize)
    execute_process(COMMAND ${PROGRAM} ${reclamation} late ERROR_VARIABLE report)
    if(NOT report MATCHES "ThreadSanitizer: data race.*read_value")
        message(SEND_ERROR "With ${reclamation}, the late read was not reported.\n${report}")
    endif()

    execute_process(COMMAND ${PROGRAM} ${reclamation} guarded RESULT_VARIABLE status ERROR_VARIABLE report)
    if(NOT status EQUAL 0)
        message(SEND_ERROR "With ${reclamation}, the guarded read ended with ${status}.\n${report}")
    endif()
endforeach()
